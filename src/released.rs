//! The paths that earlier releases gave to items which now live elsewhere. Each of these modules is merged
//! into the module of the same name, and hidden from the documentation.

/// Now [`identify`](crate::identify).
pub mod identification {
    pub use crate::identify::{
        Event, Fitting, Identification, Logs, Options, Sink, Start, Watch, Watched, start_from,
    };
}

pub(crate) mod inference {
    pub use crate::identify::{Errors, LagSearch, Prediction, StateSpace, Validation};
}

pub(crate) mod simulate {
    pub use crate::compare::{Candidate, Comparison, Gap, Search, Standing};
}
