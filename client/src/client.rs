//! The calls.

use std::time::Duration;

use tonic::Request;

use crate::retry::{Repeat, Retry};
use crate::stream::CheckStream;
use crate::v1::admin_service_client::AdminServiceClient;
use crate::v1::audit_service_client::AuditServiceClient;
use crate::v1::parity_service_client::ParityServiceClient;
use crate::v1::policy_service_client::PolicyServiceClient;
use crate::v1::racroute_service_client::RacrouteServiceClient;
use crate::v1::review_service_client::ReviewServiceClient;
use crate::v1::trace_service_client::TraceServiceClient;
use crate::v1::{self, SignOn, SignOnResult};
use crate::{Answer, Decision, Error, Question, Transport};

/// The listing of a whole class is one message, and outgrows tonic's 4 MiB.
const LARGEST_REPLY: usize = 1 << 30;

/// A connection to safd. Clones are cheap, and share it.
#[derive(Clone, Debug)]
pub struct Client {
    transport: Transport,
    retry: Retry,
    stream: Option<CheckStream>,
}

impl Client {
    pub(crate) fn new(transport: Transport, retry: Retry) -> Self {
        Self { transport, retry, stream: None }
    }

    /// A client whose checks, and those of its clones, share one `CheckStream`, which costs less
    /// than a call for each. The stream is opened again whenever it ends.
    ///
    /// # Panics
    /// Outside a Tokio runtime.
    #[must_use]
    pub fn streamed(&self) -> Self {
        let stream = CheckStream::spawn(self.racroute(), self.retry.timeout);
        Self { stream: Some(stream), ..self.clone() }
    }

    /// Whether access is granted. A denial, an unprotected resource and every error give `false`;
    /// [`check`](Self::check) tells them apart.
    #[must_use]
    pub async fn permits(&self, question: Question) -> bool {
        let unprotected = question.unprotected;
        self.check(question).await.is_ok_and(|answer| unprotected.grants(answer.decision()))
    }

    /// RACROUTE AUTH or FASTAUTH. `Ok` is an answer, which may be a denial.
    ///
    /// # Errors
    /// If there is no answer. A check is repeated while the server is away, unready or overloaded.
    pub async fn check(&self, question: Question) -> Result<Answer, Error> {
        self.retry.run(Repeat::Harmless, |left| self.ask(question.clone(), left)).await
    }

    /// Many checks against one revision. There is a result for each, in order.
    ///
    /// # Errors
    /// If the batch as a whole has no answer. It is repeated as a single check is.
    pub async fn check_batch(
        &self,
        batch: v1::CheckBatchRequest,
    ) -> Result<Vec<Result<Answer, Error>>, Error> {
        let batch = &batch;
        let attempt = |left| async move {
            Ok(self.racroute().check_batch(within(left, batch.clone())).await?.into_inner())
        };
        let answers = self.retry.run(Repeat::Harmless, attempt).await?.answers;
        if answers.len() != batch.checks.len() {
            return Err(Error::Malformed("the answers do not match the checks in number"));
        }
        Ok(answers.into_iter().map(|answer| decided(Some(answer))).collect())
    }

    /// RACROUTE VERIFY. The user is signed on only if the result's decision is `Allowed`.
    ///
    /// # Errors
    /// If there is no answer. A sign-on is repeated only if it was never sent.
    pub async fn verify(&self, sign_on: SignOn) -> Result<SignOnResult, Error> {
        let request = &v1::VerifyRequest { sign_on: Some(sign_on), ..Default::default() };
        let attempt = |left| async move {
            Ok(self.racroute().verify(within(left, request.clone())).await?.into_inner())
        };
        let result = self.retry.run(Repeat::Harmful, attempt).await?.result;
        result.filter(|result| result.decision() != Decision::Unspecified).ok_or(NO_DECISION)
    }

    /// RACROUTE VERIFY with ENVIR=DELETE: ends an ACEE. Gives the revision from which it is refused.
    ///
    /// # Errors
    /// If there is no answer. It is repeated only if it was never sent.
    pub async fn sign_off(&self, token: &str) -> Result<u64, Error> {
        let attempt = |left| async move {
            let request = within(left, v1::VerifyDeleteRequest { token: token.into() });
            Ok(self.racroute().verify_delete(request).await?.into_inner().revision)
        };
        self.retry.run(Repeat::Harmful, attempt).await
    }

    /// The generated client for the RACROUTE requests. As with the other generated clients, it has
    /// this one's connection and identity, but no deadline or retries.
    pub fn racroute(&self) -> RacrouteServiceClient<Transport> {
        RacrouteServiceClient::new(self.transport()).max_decoding_message_size(LARGEST_REPLY)
    }

    /// The generated client for commands and utilities.
    pub fn admin(&self) -> AdminServiceClient<Transport> {
        AdminServiceClient::new(self.transport()).max_decoding_message_size(LARGEST_REPLY)
    }

    /// The generated client for the audit journal.
    pub fn audit(&self) -> AuditServiceClient<Transport> {
        AuditServiceClient::new(self.transport()).max_decoding_message_size(LARGEST_REPLY)
    }

    /// The generated client for who-can, what-can, what-if and lint.
    pub fn review(&self) -> ReviewServiceClient<Transport> {
        ReviewServiceClient::new(self.transport()).max_decoding_message_size(LARGEST_REPLY)
    }

    /// The generated client for comparing answers with RACF's log.
    pub fn parity(&self) -> ParityServiceClient<Transport> {
        ParityServiceClient::new(self.transport()).max_decoding_message_size(LARGEST_REPLY)
    }

    /// The generated client for cross-references, and for reading the policy.
    pub fn policy(&self) -> PolicyServiceClient<Transport> {
        PolicyServiceClient::new(self.transport()).max_decoding_message_size(LARGEST_REPLY)
    }

    /// The generated client for SAFT traces.
    pub fn trace(&self) -> TraceServiceClient<Transport> {
        TraceServiceClient::new(self.transport()).max_decoding_message_size(LARGEST_REPLY)
    }

    /// The connection, for any other generated client.
    pub fn transport(&self) -> Transport {
        self.transport.clone()
    }

    async fn ask(&self, question: Question, left: Duration) -> Result<Answer, Error> {
        if let Some(stream) = self.stream.as_ref().filter(|_| CheckStream::suits(&question)) {
            return decided(stream.ask(question).await?);
        }
        let Question { check, fast, min_revision, traceparent, .. } = question;
        let (check, mut racroute) = (Some(check), self.racroute());
        decided(if fast {
            let request = within(left, v1::FastAuthRequest { check, min_revision });
            racroute.fast_auth(traced(request, &traceparent)).await?.into_inner().answer
        } else {
            let request = within(left, v1::AuthRequest { check, min_revision });
            racroute.auth(traced(request, &traceparent)).await?.into_inner().answer
        })
    }
}

const NO_DECISION: Error = Error::Malformed("it has no decision that this client knows");

fn decided(answer: Option<Answer>) -> Result<Answer, Error> {
    match answer {
        Some(Answer { failure: Some(failure), .. }) => Err((*failure).into()),
        Some(answer) if answer.decision() != Decision::Unspecified => Ok(answer),
        _ => Err(NO_DECISION),
    }
}

fn within<T>(left: Duration, message: T) -> Request<T> {
    let mut request = Request::new(message);
    request.set_timeout(left);
    request
}

/// W3C Trace Context says to pass over a malformed `traceparent`.
fn traced<T>(mut request: Request<T>, traceparent: &str) -> Request<T> {
    if !traceparent.is_empty()
        && let Ok(value) = traceparent.parse()
    {
        request.metadata_mut().insert("traceparent", value);
    }
    request
}
