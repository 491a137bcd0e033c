//! Each layer alone, over a stub service.
