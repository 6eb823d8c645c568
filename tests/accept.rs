//! `imstrace accept`, through the binary.

mod lab;

mod accept {
    mod checks;
    mod faults;
    mod legs;
    mod outcomes;
    mod reports;
    mod run;
    mod thresholds;
}
