//! Finding traces, and counting sign-ins.

use chrono::TimeDelta;
use serde::Deserialize;
use utoipa::IntoParams;
use uuid::Uuid;

use super::FederationService;
use crate::{
    domain::{
        error::{Code, Error, Result},
        federation::trace::{Outcome, Trace},
        ids::TenantId,
        rights::authority::{Authority, need::ReadAudit},
        text,
    },
    store::{Window, sign_in_counts, sign_in_counts::DailyCount, traces},
};

const DAYS_COUNTED: i64 = 14;

#[derive(Default, Deserialize, IntoParams)]
#[serde(rename_all = "camelCase")]
#[into_params(parameter_in = Query)]
pub struct TraceFilter {
    #[param(inline)]
    pub tenant_id: Option<TenantId>,
    pub connection: Option<String>,
    #[param(inline)]
    pub result: Option<Outcome>,
}

impl FederationService {
    pub async fn trace(&self, by: &Authority<ReadAudit>, id: &str) -> Result<Trace> {
        self.flush_traces().await;
        let found =
            traces::find(&mut self.stores.reader(), &text::single_line(id, 64).to_ascii_lowercase(), &by.reach).await?;
        found.ok_or_else(|| Error::new(Code::NotFound, "There is no such trace. It may have expired."))
    }

    pub async fn traces(
        &self,
        by: &Authority<ReadAudit>,
        filter: TraceFilter,
        window: Window<Uuid>,
    ) -> Result<Vec<(Uuid, Trace)>> {
        self.flush_traces().await;
        let filter = traces::Filter {
            scope: by.reach.narrowed_to(filter.tenant_id)?,
            connection: filter.connection,
            result: filter.result,
        };
        traces::list(&mut self.stores.reader(), &filter, window).await
    }

    /// The days that are counted, and the counts of those on which a connection had any.
    pub async fn sign_in_counts(
        &self,
        by: &Authority<ReadAudit>,
        filter: TraceFilter,
    ) -> Result<(Vec<String>, Vec<DailyCount>)> {
        self.flush_traces().await;
        let (scope, start) =
            (by.reach.narrowed_to(filter.tenant_id)?, self.stores.now() - TimeDelta::days(DAYS_COUNTED - 1));
        let days = (0..DAYS_COUNTED).map(|day| (start + TimeDelta::days(day)).date_naive().to_string()).collect();
        Ok((days, sign_in_counts::since(&mut self.stores.reader(), &scope, filter.connection.as_deref(), start).await?))
    }
}
