//! `PolicyService`.

use racf_command::xref::{self, Reference};
use racf_core::Id;
use saf_engine::Error;
use saf_engine::ops::review::Review;
use saf_engine::ops::transfer::Output;
use saf_proto::v1;
use saf_proto::v1::policy_service_server::PolicyService;
use tonic::Request;

use super::{Replies, Reply, Services, fields, review};

#[tonic::async_trait]
impl PolicyService for Services {
    type CrossReferenceStream = Replies<v1::CrossReferenceResponse>;

    async fn cross_reference(
        &self,
        request: Request<v1::CrossReferenceRequest>,
    ) -> Reply<Self::CrossReferenceStream> {
        self.review(request.get_ref().min_revision, request, cross_reference).await
    }

    type ReadPolicyStream = Replies<v1::ReadPolicyResponse>;

    async fn read_policy(
        &self,
        request: Request<v1::ReadPolicyRequest>,
    ) -> Reply<Self::ReadPolicyStream> {
        self.download(request, Output::Policy, |data| v1::ReadPolicyResponse { data }).await
    }
}

fn cross_reference(
    review: &mut Review<'_, v1::CrossReferenceResponse>,
    request: v1::CrossReferenceRequest,
) -> Result<v1::CrossReferenceResponse, Error> {
    let id = if request.id == "*" { Id::EVERYONE } else { fields::required("id", &request.id)? };
    let found = xref::find(review.context.snapshot, id).into_iter().map(message);
    review.send_all(found, |references| v1::CrossReferenceResponse { references, end: None })?;
    Ok(v1::CrossReferenceResponse { references: Vec::new(), end: Some(review::end(review)) })
}

fn message(reference: Reference) -> v1::IdReference {
    let Reference { place, class, name, generic, volume, detail, until_refresh, .. } = reference;
    v1::IdReference {
        place: place.name().into(),
        class_name: class.to_string(),
        name,
        generic,
        volume: fields::text_out(volume),
        detail,
        until_refresh,
    }
}
