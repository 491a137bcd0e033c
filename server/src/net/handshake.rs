//! `--listen`: the TLS handshake, with whatever the certificate files hold at the time.

use std::io;
use std::sync::Arc;

use saf_engine::identity::caller::Credential;
use tokio::io::AsyncWriteExt;
use tokio::net::TcpStream;
use tokio::time::timeout;
use tokio_rustls::TlsAcceptor;

use super::{ConnectionState, connection};
use crate::net::tls::Tls;
use crate::router::Router;

/// Shakes hands, and serves the connection to its end.
pub(super) async fn serve(
    tls: &Tls,
    stream: TcpStream,
    mut state: ConnectionState,
    router: Arc<Router>,
) -> io::Result<()> {
    let (config, terms) = tls.terms();
    let acceptor = TlsAcceptor::from(config);
    let handshake = timeout(router.server().settings.limits.peer_timeout, accept(acceptor, stream));
    let stream = handshake.await.map_err(io::Error::from).flatten().inspect_err(|_| {
        metrics::counter!("safd_tls_handshake_failures_total").increment(1);
    })?;

    let chain = stream.get_ref().1.peer_certificates();
    let admitted = chain.map(|chain| terms.admit(chain)).transpose().map_err(io::Error::other)?;
    let (certificate, _watcher) = admitted.unzip();
    state.peer.credential = certificate.map_or(Credential::Nothing, Credential::Certificate);
    connection::serve(stream, state, router).await;
    Ok(())
}

async fn accept(
    acceptor: TlsAcceptor,
    stream: TcpStream,
) -> io::Result<tokio_rustls::server::TlsStream<TcpStream>> {
    let (error, mut stream) = match acceptor.accept(stream).into_fallible().await {
        Ok(stream) => return Ok(stream),
        Err(refused) => refused,
    };
    // To close with bytes unread would reset the connection, and the client would lose the alert
    // that says why it was refused.
    if stream.shutdown().await.is_ok() {
        let _ = tokio::io::copy(&mut stream, &mut tokio::io::sink()).await;
    }
    Err(error)
}
