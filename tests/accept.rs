//! `imstrace accept`, through the binary.

mod lab;

mod accept {
    mod checks;
    mod endings;
    mod faults;
    mod legs;
    mod media;
    mod outcomes;
    mod reports;
    mod run;
    mod shards;
    mod thresholds;
}
