//! Time tags to slots of a uniform grid.
