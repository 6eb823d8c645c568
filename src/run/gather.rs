//! The first pass over an input: one thread decodes, while another notes and stores the messages.

use std::collections::VecDeque;
use std::sync::{Arc, Mutex, MutexGuard, PoisonError};

use crate::net::{Accounting, Arrival, Backdrop, Decoder, Event, Horizon, Interpreter, Parcel};
use crate::session::{Journal, StoreError};

/// With so many batches waiting, the decoding thread notes them itself.
const MAX_WAITING: usize = 4;

/// Told how many more bytes of input have been read.
pub(crate) type Progress<'a> = &'a (dyn Fn(u64) + Sync);

/// Events, the signalling that is yet to be read for them, and how far they reach.
type Batch = (Vec<Event<Arrival>>, Vec<Parcel>, Horizon);

/// Whoever holds this takes the batches, in order.
struct Desk<Watch> {
    interpreter: Interpreter,
    journal: Journal,
    watch: Watch,
    horizon: Horizon,
    failure: Option<StoreError>,
}

fn lock<T>(mutex: &Mutex<T>) -> MutexGuard<'_, T> {
    mutex.lock().unwrap_or_else(PoisonError::into_inner)
}

impl<Watch: FnMut(&Event<Arrival>)> Desk<Watch> {
    /// Once something could not be stored, batches are only counted.
    fn work_off(&mut self, waiting: &Mutex<VecDeque<Batch>>) {
        loop {
            let Some((mut events, parcels, horizon)) = lock(waiting).pop_front() else { return };
            self.interpreter.receive(parcels);
            for event in &mut events {
                self.interpreter.complete(event);
                if self.failure.is_none() {
                    (self.watch)(event);
                    self.journal.add(event);
                }
            }
            if self.failure.is_none() {
                (self.horizon, self.failure) = (horizon, self.journal.make_room().err());
            }
        }
    }
}

/// Shows each event that is noted to `watch`. If the SIP cannot be stored, the journal ends there.
pub(crate) fn gather(
    mut decoder: Decoder,
    progress: Progress<'_>,
    watch: impl FnMut(&Event<Arrival>) + Send,
) -> (Journal, (Horizon, Arc<Backdrop>), Accounting) {
    let (journal, horizon, failure) = Default::default();
    let interpreter = decoder.detach_interpreter();
    let (desk, waiting) =
        (Mutex::new(Desk { interpreter, journal, watch, horizon, failure }), Mutex::default());
    let mut read = 0;
    let mut decode = || {
        let mut events = Vec::new();
        let has_more = decoder.fill_unparsed(&mut events);
        let before = std::mem::replace(&mut read, decoder.bytes_read());
        progress(read.saturating_sub(before));
        VecDeque::push_back(
            &mut lock(&waiting),
            (events, decoder.take_parcels(), decoder.horizon()),
        );
        has_more
    };
    // A small input is done before threads would have started. The decoder stays on this thread, so
    // that the next stage gets the memory that it frees.
    if decode() {
        rayon::in_place_scope(|scope| {
            let most = if rayon::current_num_threads() == 1 { 1 } else { MAX_WAITING };
            loop {
                if lock(&waiting).len() < most {
                    scope.spawn(|_| drop(desk.try_lock().map(|mut desk| desk.work_off(&waiting))));
                } else {
                    lock(&desk).work_off(&waiting);
                }
                if !decode() {
                    break;
                }
            }
        });
    }
    let mut desk = desk.into_inner().unwrap_or_else(PoisonError::into_inner);
    desk.work_off(&waiting);
    let Desk { interpreter, journal, horizon, failure, .. } = desk;
    decoder.take_back(interpreter);
    let backdrop = Arc::new(decoder.take_backdrop());
    let mut accounting = decoder.finish();
    if let Some(error) = failure {
        let (unit, frame) = (&accounting.unit, horizon.frame);
        let damage = format!("nothing after {unit} {frame} is judged: {error}");
        accounting.notes.extend(accounting.damage.replace(damage));
        accounting.is_partly_judged = true;
    }
    accounting.notes.extend(backdrop.media.uncounted_from().map(|frame| {
        format!("At frame {frame} the RTP streams become too many to count, so no call has figures of its audio: filter the capture.")
    }));
    (journal, (horizon, backdrop), accounting)
}
