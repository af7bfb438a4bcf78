using System.Runtime.ExceptionServices;

namespace Strataloom.Engine.Numerics;

/// <summary>
/// The engine's parallel loops. A loop inside another runs on its caller's thread, so the limit holds.
/// For results that do not depend on the thread count, split work by its size and never by <see cref="Limit"/>.
/// </summary>
public static class Threads
{
    [ThreadStatic]
    private static bool insideLoop;

    /// <summary>The processors that this process may use.</summary>
    public static int Cores => Environment.ProcessorCount;

    /// <summary>The most threads that one call uses.</summary>
    public static int Limit
    {
        get;
        set => field = value > 0 ? value : throw new InputException($"threads is {value}; expected at least 1");
    } = Cores;

    public static void For(int count, Action<int> body) => For(count, () => 0, (index, _) => body(index));

    /// <summary>Calls <paramref name="body"/> with the start and end of each run of <paramref name="size"/>.</summary>
    public static void ForRanges(int count, int size, Action<int, int> body) =>
        For((int)(((long)count + size - 1) / size), run => body(run * size, (int)Math.Min(count, (run + 1L) * size)));

    /// <summary>
    /// A loop over jobs that have parallel loops of their own. They run side by side while each thread has one
    /// and their scratch memory is modest; the rest run in turn, each on all threads.
    /// </summary>
    internal static void Abreast<TScratch>(
        int count, long bytes, Func<TScratch> makeScratch, Action<int, TScratch> body)
    {
        const long MostBytes = 1L << 30;
        int abreast = bytes * Limit < MostBytes ? count / Limit * Limit : 0;
        For(abreast, makeScratch, body);
        For(abreast < count ? 1 : 0, makeScratch, (_, scratch) =>
        {
            for (int index = abreast; index < count; index++)
            {
                body(index, scratch);
            }
        });
    }

    /// <summary>A loop in which each thread makes its scratch memory once, and disposes of it if it can.</summary>
    public static void For<TScratch>(int count, Func<TScratch> makeScratch, Action<int, TScratch> body)
    {
        int workers = Math.Min(count, insideLoop ? 1 : Limit), next = -1;
        ExceptionDispatchInfo? failure = null;

        void Work()
        {
            bool wasInside = insideLoop;
            insideLoop |= workers > 1;
            try
            {
                TScratch scratch = makeScratch();
                using var owned = scratch as IDisposable;
                for (int index; failure is null && (index = Interlocked.Increment(ref next)) < count;)
                {
                    body(index, scratch);
                }
            }
            catch (Exception error)
            {
                Interlocked.CompareExchange(ref failure, ExceptionDispatchInfo.Capture(error), null);
            }
            finally
            {
                insideLoop = wasInside;
            }
        }

        if (workers > 0)
        {
            double? began = workers > 1 ? LoopCensus.Clock() : null;
            Task[] others = [.. Enumerable.Range(1, workers - 1).Select(_ => Task.Run(Work))];
            Work();
            Task.WaitAll(others);
            LoopCensus.Count(count, began);
            failure?.Throw();
        }
    }
}
