//! Listing and filtering.

use serde_json::Value;

use super::resources::{Directory, links};
use crate::{
    app::directory::DirectoryService,
    domain::{
        directory::scim::{MOST_RESULTS, filter::Filter, projection::Projection, schema::Resource},
        error::Result,
        ids::TenantId,
    },
    store::{Window, scim, scim::Stored},
};

const SCAN_PAGE: i64 = 500;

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
    ) -> Result<(Vec<Value>, i64)> {
        let parse =
            |kind: &Resource| (*kind, search.filter.as_deref().map(|text| Filter::parse(text, *kind)).transpose());
        let mut filters: Vec<_> = kinds.iter().map(parse).collect();
        // Across kinds, a filter need only make sense for one.
        if filters.iter().any(|(_, filter)| filter.is_ok()) {
            filters.retain(|(_, filter)| filter.is_ok());
        }
        let (tenant, mut found, mut total) = (&directory.tenant, Vec::new(), 0);
        for (kind, filter) in filters {
            let (skip, limit) =
                ((search.start_index - 1 - total).max(0), search.count.clamp(0, MOST_RESULTS) - found.len() as i64);
            let (page, matching) = match filter? {
                Some(filter) => self.scan(tenant, kind, &filter, skip, limit).await?,
                None => scim::slice(&mut self.stores.reader(), tenant, kind, skip, limit).await?,
            };
            for stored in page {
                found.push(self.present(tenant, stored, &search.projection).await?);
            }
            total += matching;
        }
        Ok((found, total))
    }

    /// What directories ask for has an index. Any other filter reads all of the tenant's resources.
    async fn scan(
        &self,
        tenant: &TenantId,
        kind: Resource,
        filter: &Filter,
        skip: i64,
        limit: i64,
    ) -> Result<(Vec<Stored>, i64)> {
        let (reader, lookup, needs_links) = (&mut self.stores.reader(), filter.lookup(), filter.mentions(links(kind)));
        let (mut page, mut matching, mut after) = (Vec::new(), 0, None);
        loop {
            let candidates =
                scim::list(reader, tenant, kind, lookup.as_ref(), Window { after, limit: SCAN_PAGE }).await?;
            after = candidates.last().filter(|_| candidates.len() as i64 == SCAN_PAGE).map(|last| last.id);
            for stored in candidates {
                if filter.matches(&self.describe(reader, tenant, stored.clone(), needs_links).await?) {
                    page.extend((matching >= skip && (page.len() as i64) < limit).then_some(stored));
                    matching += 1;
                }
            }
            if after.is_none() {
                return Ok((page, matching));
            }
        }
    }
}
