//! Listing and filtering.

use chrono::TimeDelta;
use serde::{Deserialize, Serialize};
use uuid::Uuid;

use super::resources::{Directory, Links, links};
use crate::{
    app::directory::DirectoryService,
    domain::{
        directory::scim::{MOST_RESULTS, filter::Filter, members::Shown, projection::Projection, schema::Resource},
        error::Result,
        ids::TenantId,
    },
    store::{Window, ephemeral::Key, scim, scim::Stored},
};

const SCAN_PAGE: i64 = 500;
/// A page ends after the group with which it reaches this many.
const MEMBERS_PER_PAGE: usize = 10_000;
/// A shorter list costs little to count and skip for each page, and so is always exact.
const LONG_LIST: i64 = 1000;
const BOOKMARK_LIFETIME: TimeDelta = TimeDelta::minutes(2);

/// Where a page of a long list ended, so that the next one begins there.
#[derive(Serialize, Deserialize)]
struct Bookmark {
    after: Uuid,
    total: i64,
}

pub struct Search {
    pub filter: Option<String>,
    /// Counted from 1.
    pub start_index: i64,
    pub count: i64,
    pub projection: Projection,
}

impl DirectoryService {
    /// The resources of one kind follow those of the other. Also gives how many match in all.
    pub(crate) async fn scim_search(
        &self,
        directory: &Directory,
        kinds: &[Resource],
        search: &Search,
    ) -> Result<(Vec<Shown>, i64)> {
        let parse =
            |kind: &Resource| (*kind, search.filter.as_deref().map(|text| Filter::parse(text, *kind)).transpose());
        let mut filters: Vec<_> = kinds.iter().map(parse).collect();
        // Across kinds, a filter need only make sense for one.
        if filters.iter().any(|(_, filter)| filter.is_ok()) {
            filters.retain(|(_, filter)| filter.is_ok());
        }
        let (tenant, mut found, mut total, mut members) = (&directory.tenant, Vec::new(), 0, 0);
        for (kind, filter) in filters {
            let (skip, limit) =
                ((search.start_index - 1 - total).max(0), search.count.clamp(0, MOST_RESULTS) - found.len() as i64);
            let key_at = |position: i64| {
                let list =
                    [tenant.as_str(), kind.name(), search.filter.as_deref().unwrap_or_default(), &position.to_string()];
                Key::new("scim-page", self.stores.keyring.mac("scim page", &list.map(str::as_bytes)))
            };
            // Without the ephemeral store a listing is only slower.
            let bookmark = if skip > 0 { self.stores.ephemeral.get(key_at(skip)).await.ok().flatten() } else { None };
            let (page, matching) = match (filter?, bookmark) {
                (None, None) => scim::slice(&mut self.stores.reader(), tenant, kind, skip, limit).await?,
                (None, Some(Bookmark { after, total })) => {
                    let window = Window { after: Some(after), limit };
                    (scim::list(&mut self.stores.reader(), tenant, kind, None, window).await?, total)
                }
                (Some(filter), bookmark) => self.scan(tenant, kind, &filter, bookmark, skip, limit).await?,
            };
            let (mut position, mut last) = (skip, None);
            for stored in page {
                if members >= MEMBERS_PER_PAGE {
                    break;
                }
                (position, last) = (position + 1, Some(stored.id));
                let shown = self.present(tenant, stored, &search.projection).await?;
                members += shown.member_count();
                found.push(shown);
            }
            if let Some(after) = last.filter(|_| matching > LONG_LIST && position < matching) {
                let bookmark = Bookmark { after, total: matching };
                self.stores.ephemeral.put_reusable(key_at(position), &bookmark, BOOKMARK_LIFETIME).await.ok();
            }
            total += matching;
        }
        Ok((found, total))
    }

    /// What directories ask for has an index. Any other filter reads all of the tenant's resources for its first page.
    async fn scan(
        &self,
        tenant: &TenantId,
        kind: Resource,
        filter: &Filter,
        bookmark: Option<Bookmark>,
        skip: i64,
        limit: i64,
    ) -> Result<(Vec<Stored>, i64)> {
        let (reader, lookup, named) = (&mut self.stores.reader(), filter.lookup(), filter.named_members(false));
        let links_needed = match (filter.mentions(links(kind)), &named) {
            (false, _) => Links::None,
            (true, Some(named)) if kind == Resource::Group => Links::Among(named),
            (true, _) => Links::All,
        };
        let (mut page, mut after) = (Vec::new(), bookmark.as_ref().map(|bookmark| bookmark.after));
        let mut matching = if bookmark.is_some() { skip } else { 0 };
        loop {
            let candidates =
                scim::list(reader, tenant, kind, lookup.as_ref(), Window { after, limit: SCAN_PAGE }).await?;
            after = candidates.last().filter(|_| candidates.len() as i64 == SCAN_PAGE).map(|last| last.id);
            for stored in candidates {
                if filter.matches(&self.describe(reader, tenant, stored.clone(), links_needed).await?) {
                    page.extend((matching >= skip && (page.len() as i64) < limit).then_some(stored));
                    matching += 1;
                }
            }
            if let Some(bookmark) = bookmark.as_ref().filter(|_| page.len() as i64 == limit) {
                return Ok((page, bookmark.total));
            }
            if after.is_none() {
                return Ok((page, matching));
            }
        }
    }
}
