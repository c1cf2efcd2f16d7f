use std::sync::atomic::{AtomicUsize, Ordering};

use secateur_base::threads::in_parallel;

/// Runs `work` on jobs `0..count`, with one thread for each workspace, and returns the results in order.
pub fn run_jobs<Workspace: Send, Output: Send>(
    count: usize,
    workspaces: &mut [Workspace],
    work: impl Fn(usize, &mut Workspace) -> Output + Sync,
) -> Vec<Output> {
    let next = AtomicUsize::new(0);
    let serve = |workspace: &mut Workspace| {
        let jobs = std::iter::repeat_with(|| next.fetch_add(1, Ordering::Relaxed));
        jobs.take_while(|&job| job < count).map(|job| (job, work(job, workspace))).collect::<Vec<_>>()
    };
    let helped = workspaces.iter_mut().take(count.max(1));
    let mut outputs: Vec<_> = in_parallel(helped, 1, serve).into_iter().flatten().collect();
    outputs.sort_by_key(|&(job, _)| job);
    outputs.into_iter().map(|(_, output)| output).collect()
}
