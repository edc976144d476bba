//! The report and the sheet for the booth.
