namespace Strataloom.Engine.Numerics;

/// <summary>
/// Runs stages of jobs on all threads. A job may be prepared at any time, but is finished only after every job of
/// the earlier stages, so a stage with fewer jobs than threads leaves none idle.
/// </summary>
internal static class Pipeline
{
    /// <param name="stages">Read as they are reached.</param>
    /// <param name="between">Called after each stage that has jobs, while no job is being finished.</param>
    public static void Run<TJob, TScratch, TPrepared>(
        IEnumerable<TJob[]> stages, Func<TScratch> makeScratch, Func<TJob, TScratch, TPrepared> prepare,
        Action<TPrepared> finish, Action? between)
    {
        using var turns = new Turns<TJob>(stages, between);
        Threads.For(Threads.Limit, makeScratch, (_, scratch) =>
        {
            try
            {
                while (turns.Take() is { } turn)
                {
                    TPrepared prepared = prepare(turn.Job, scratch);
                    if (turns.Await(turn))
                    {
                        finish(prepared);
                        turns.Close(turn);
                    }
                }
            }
            catch
            {
                turns.Abandon();
                throw;
            }
        });
    }

    /// <summary>A job, with the number of jobs before its stage and up to the end of it.</summary>
    private sealed record Turn<TJob>(TJob Job, int Start, int End);

    /// <summary>Jobs are taken in order, so the earliest unfinished one is always with a thread that can run.</summary>
    private sealed class Turns<TJob>(IEnumerable<TJob[]> stages, Action? between) : IDisposable
    {
        private readonly object gate = new();
        private readonly IEnumerator<Turn<TJob>> waiting = InOrder(stages);
        private int finished;
        private bool abandoned;

        public Turn<TJob>? Take()
        {
            lock (gate)
            {
                return !abandoned && waiting.MoveNext() ? waiting.Current : null;
            }
        }

        /// <summary>Waits for the earlier stages; false if a job has failed.</summary>
        public bool Await(Turn<TJob> turn)
        {
            lock (gate)
            {
                while (finished < turn.Start && !abandoned)
                {
                    Monitor.Wait(gate);
                }

                return !abandoned;
            }
        }

        public void Close(Turn<TJob> turn)
        {
            lock (gate)
            {
                if (++finished == turn.End)
                {
                    between?.Invoke();
                    Monitor.PulseAll(gate);
                }
            }
        }

        public void Abandon()
        {
            lock (gate)
            {
                abandoned = true;
                Monitor.PulseAll(gate);
            }
        }

        public void Dispose() => waiting.Dispose();

        private static IEnumerator<Turn<TJob>> InOrder(IEnumerable<TJob[]> stages)
        {
            int start = 0;
            foreach (TJob[] stage in stages)
            {
                foreach (TJob job in stage)
                {
                    yield return new(job, start, start + stage.Length);
                }

                start += stage.Length;
            }
        }
    }
}
