//! Text as people save it, made regular.
