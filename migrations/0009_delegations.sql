-- JSON: what a directory's key may do. Such a key belongs to its tenant, and `owner_id` only says who made it.
-- A start fills this in for older keys.
ALTER TABLE api_keys ADD COLUMN directory_rights TEXT;

-- The external identity that the link's maker had signed in with.
ALTER TABLE setup_links ADD COLUMN maker_identity_id UUID;
ALTER TABLE setup_links ADD COLUMN maker_connection_id UUID;
-- FALSE if its maker could not have made an API key.
ALTER TABLE setup_links ADD COLUMN may_sync BOOLEAN NOT NULL DEFAULT TRUE;
CREATE INDEX setup_links_by_maker ON setup_links (made_by);

-- An older link goes on with the identity whose groups gave its maker a role, or else with their latest one there.
UPDATE setup_links SET maker_identity_id = (
    SELECT c.id FROM credentials c JOIN connections n ON n.id = c.connection_id
    WHERE c.user_id = setup_links.made_by AND n.tenant_id = setup_links.tenant_id AND n.enabled
    ORDER BY EXISTS (SELECT 1 FROM role_assignments a WHERE a.credential_id = c.id) DESC, c.id DESC LIMIT 1
) WHERE confined;
UPDATE setup_links SET maker_connection_id = (SELECT connection_id FROM credentials WHERE id = maker_identity_id);
