//! The `saf.v1` gRPC API of safd: messages, clients and server traits, generated from the .proto
//! files beside this crate's manifest. Later releases only add to it, so build messages with
//! `..Default::default()`.

mod secrets;

/// Package `saf.v1`.
#[allow(missing_docs, clippy::all, clippy::restriction, reason = "generated")]
pub mod v1 {
    tonic::include_proto!("saf.v1");
}

/// The API as an encoded `FileDescriptorSet`, for reflection.
pub const DESCRIPTORS: &[u8] = include_bytes!(concat!(env!("OUT_DIR"), "/descriptors.bin"));

/// The `domain` of the `google.rpc.ErrorInfo` in every error, whose `reason` is the name of a
/// [`v1::ErrorReason`].
pub const ERROR_DOMAIN: &str = "saf.v1";

#[cfg(test)]
mod tests {
    use prost::Message;

    /// Programs import generated code by these names, so they may never change. The Java names are
    /// protoc's defaults, which is what code generated from the first release has.
    #[test]
    fn every_file_names_its_go_and_java_packages() {
        let api = prost_types::FileDescriptorSet::decode(super::DESCRIPTORS).unwrap();
        let mut classes = Vec::new();
        for file in api.file.iter().filter(|file| file.package() == "saf.v1") {
            let options = file.options.as_ref().unwrap();
            let found =
                (options.go_package(), options.java_package(), options.java_multiple_files());
            assert_eq!(found, ("saf/v1;safv1", "saf.v1", false), "{}", file.name());
            classes.push(options.java_outer_classname());
        }
        let released = "Admin Audit CheckOuterClass Common Racroute Replication Review \
            SignOnOuterClass Trace";
        assert!(released.split(' ').all(|name| classes.contains(&name)), "{classes:?}");
    }
}
