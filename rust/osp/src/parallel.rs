use std::sync::atomic::{AtomicUsize, Ordering};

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
    let (own, others) = workspaces.split_first_mut().expect("there is at least one worker");
    let mut outputs = std::thread::scope(|scope| {
        let helpers = others.iter_mut().take(count.saturating_sub(1));
        let helpers: Vec<_> = helpers.map(|workspace| scope.spawn(|| serve(workspace))).collect();
        let mut outputs = serve(own);
        for helper in helpers {
            outputs.extend(helper.join().unwrap_or_else(|panic| std::panic::resume_unwind(panic)));
        }
        outputs
    });
    outputs.sort_by_key(|&(job, _)| job);
    outputs.into_iter().map(|(_, output)| output).collect()
}
