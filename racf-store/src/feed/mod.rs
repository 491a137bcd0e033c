//! The change feed: how any store passes its state on to followers, as frames of bytes.

pub(crate) mod filter;
mod frame;
mod receiver;
mod source;

pub use frame::FEED_FORMAT;
pub use receiver::FeedReceiver;
pub use source::Subscription;
pub(crate) use source::serve;
