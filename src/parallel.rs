//! Tasks side by side, on the pool of the worker that calls. Results come in order, so none depends on the threads.

use rayon::prelude::*;

use crate::lock::Mutex;

/// Not generic, so that rayon's machinery is compiled once and not for every task.
fn for_each_index(count: usize, task: &(dyn Fn(usize) + Sync)) {
    match count > 1 && threads() > 1 {
        true => (0..count).into_par_iter().with_max_len(1).for_each(task),
        false => (0..count).for_each(task),
    }
}

/// Of the pool that the caller works in. Outside any it is 1, since rayon would start a global pool if it were asked.
pub fn threads() -> usize {
    rayon::current_thread_index().map_or(1, |_| rayon::current_num_threads())
}

/// `task` of each item.
pub fn map<I: Send, T: Send>(items: impl IntoIterator<Item = I>, task: impl Fn(I) -> T + Sync) -> Vec<T> {
    let slots: Vec<_> = items.into_iter().map(|item| Mutex::new((Some(item), None))).collect();
    for_each_index(slots.len(), &|index| {
        let item = slots[index].lock().0.take();
        let result = item.map(&task);
        slots[index].lock().1 = result;
    });
    slots.iter().filter_map(|slot| slot.lock().1.take()).collect()
}
