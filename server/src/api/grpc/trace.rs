//! `TraceService`.

use futures_util::{StreamExt, stream};
use racf_command::{DatabaseCall, TraceService as Traceable, TraceSettings};
use saf_engine::Error;
use saf_engine::audit::trace::Record;
use saf_engine::ops::racroute::note_trace;
use saf_proto::v1;
use saf_proto::v1::trace_service_server::TraceService;
use tonic::Request;

use super::{Replies, Reply, Services, fields, open, reply};

/// RACROUTE's requests, at their service numbers.
const REQUESTS: [&str; 16] = [
    "", "AUTH", "FASTAUTH", "LIST", "DEFINE", "VERIFY", "EXTRACT", "DIRAUTH", "TOKENMAP",
    "VERIFYX", "TOKENXTR", "TOKENBLD", "", "AUDIT", "STAT", "SIGNON",
];

#[tonic::async_trait]
impl TraceService for Services {
    async fn set_trace(
        &self,
        request: Request<v1::SetTraceRequest>,
    ) -> Reply<v1::SetTraceResponse> {
        reply(async move {
            let (caller, message) = open(request)?;
            let settings = changed(self.server.engine.tracer.settings(), &message.operands)?;
            note_trace(&self.server.engine, &caller, &message.operands).await?;
            let status = Some(status(&settings));
            self.server.engine.tracer.set(settings);
            Ok(v1::SetTraceResponse { status })
        })
        .await
    }

    async fn get_trace(&self, _: Request<v1::GetTraceRequest>) -> Reply<v1::GetTraceResponse> {
        reply(async move {
            Ok(v1::GetTraceResponse { status: Some(status(&self.server.engine.tracer.settings())) })
        })
        .await
    }

    type WatchStream = Replies<v1::WatchResponse>;

    async fn watch(&self, request: Request<v1::WatchRequest>) -> Reply<Self::WatchStream> {
        reply(async move {
        let (caller, message) = open(request)?;
        let own_settings = match message.operands.as_str() {
            "" => None,
            operands => {
                let settings = changed(TraceSettings::default(), operands)?;
                if !settings.is_active() {
                    let cause =
                        "they select nothing; add RACROUTE(ALL), DATABASE(ALL) or GENERICANCHOR";
                    return Err(Error::invalid("operands", cause));
                }
                note_trace(&self.server.engine, &caller, operands).await?;
                Some(settings)
            }
        };
        let responses = stream::unfold(self.server.engine.tracer.watch(own_settings), |mut watch| async {
            let (records, dropped) = watch.next().await;
            let records = records.into_iter().map(record).collect();
            Some((v1::WatchResponse { records, dropped }, watch))
        });
        let on = stream::iter([v1::WatchResponse::default()]);
        Ok(on.chain(responses).map(Ok).boxed())
    }).await
    }
}

/// `settings` after SET TRACE(`operands`).
fn changed(mut settings: TraceSettings, operands: &str) -> Result<TraceSettings, Error> {
    let operands = fields::bounded("operands", operands, 4096)?;
    settings.change(operands).map_err(|cause| Error::invalid("operands", cause))?;
    Ok(settings)
}

fn status(settings: &TraceSettings) -> v1::TraceStatus {
    v1::TraceStatus {
        flags: settings.flags().into(),
        flag_names: settings.flag_names().into_iter().map(String::from).collect(),
        request_mask: settings.request_mask(),
        listing: settings.to_string(),
    }
}

fn record(record: Record) -> v1::TraceRecord {
    let (prefix, number, service) = match record.service {
        Traceable::Racroute(n) => {
            ("RACF", n, REQUESTS.get(usize::from(n)).copied().unwrap_or_default())
        }
        Traceable::Database(DatabaseCall::Read) => ("MNGR", 0, "READ"),
        Traceable::Database(DatabaseCall::Alter) => ("MNGR", 0, "ALTER"),
        Traceable::Database(DatabaseCall::AlterInPlace) => ("MNGR", 0, "ALTERI"),
        Traceable::GenericAnchor => ("MNGR", 0, "GENERICANCHOR"),
    };
    let parameter = |(name, value): (&str, String)| v1::TraceParameter { name: name.into(), value };
    let suffix = if record.result.is_some() { "POST" } else { "PRE" };
    let (codes, steps) = record.result.unwrap_or((racf_core::Codes::SUCCESS, Vec::new()));
    v1::TraceRecord {
        eyecatcher: "RTRACE".into(),
        trace_id: 0x36,
        record_type: [prefix, suffix].concat(),
        call: record.call,
        unix_micros: record.time.as_microsecond(),
        requestor: record.requestor.into(),
        subsystem: "SAFD".into(),
        job_name: record.job_name.to_string(),
        service_number: number.into(),
        service: service.into(),
        saf_rc: codes.saf_rc,
        racf_rc: codes.racf_rc,
        reason_code: codes.reason,
        parameters: record.parameters.into_iter().map(parameter).collect(),
        steps,
    }
}
