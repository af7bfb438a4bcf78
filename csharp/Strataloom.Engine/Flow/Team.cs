using Strataloom.Engine.Numerics;

namespace Strataloom.Engine.Flow;

/// <summary>
/// The threads of one run. Its loops last microseconds, so helpers spin between them. The leader takes any part
/// that no helper has begun, and helpers rest while another run is under way.
/// </summary>
internal sealed class Team(int size)
{
    private static int running;
    private volatile Loop? loop;
    private volatile bool finished;

    public int Size { get; } = size;

    /// <summary>Calls <paramref name="work"/> with a team of at most so many threads.</summary>
    public static void Run(int most, Action<Team> work)
    {
        var team = new Team(Math.Clamp(most, 1, Math.Min(Threads.Limit, Threads.Cores)));
        Threads.For(team.Size, member =>
        {
            if (member > 0)
            {
                team.Help(member);
                return;
            }

            Interlocked.Increment(ref running);
            try
            {
                work(team);
            }
            finally
            {
                team.finished = true;
                Interlocked.Decrement(ref running);
            }
        });
    }

    /// <summary>Calls <paramref name="body"/> with each index, and the number of the member that takes it.</summary>
    public void For(int count, Action<int, int> body)
    {
        if (Size == 1 || count == 1)
        {
            for (int index = 0; index < count; index++)
            {
                body(index, 0);
            }

            return;
        }

        var shared = new Loop(count, body);
        loop = shared;
        try
        {
            shared.Work(0, Size);
        }
        finally
        {
            shared.Wait();
        }
    }

    private void Help(int member)
    {
        Loop? last = null;
        for (SpinWait wait = default; !finished;)
        {
            if (Volatile.Read(ref running) > 1)
            {
                Thread.Sleep(1);
            }
            else if (loop is { } next && next != last)
            {
                (last = next).Work(member, Size);
                wait.Reset();
            }
            else
            {
                wait.SpinOnce(sleep1Threshold: -1);
            }
        }
    }

    private sealed class Loop(int count, Action<int, int> body)
    {
        private readonly int[] taken = new int[count];
        private int done;

        /// <summary>A member starts on the same share each time, whose cells its cache holds.</summary>
        public void Work(int member, int members)
        {
            int first = member * count / members, share = ((member + 1) * count / members) - first;
            for (int n = 0; n < count; n++)
            {
                int index = n < share ? first + n : (first + count - 1 - (n - share)) % count;
                if (taken[index] == 0 && Interlocked.Exchange(ref taken[index], 1) == 0)
                {
                    try
                    {
                        body(index, member);
                    }
                    finally
                    {
                        Interlocked.Increment(ref done);
                    }
                }
            }
        }

        /// <summary>Returns once no member works, or will work, on this loop.</summary>
        public void Wait()
        {
            int begun = 0;
            for (int index = 0; index < count; index++)
            {
                begun += taken[index] == 1 ? 1 : Interlocked.Exchange(ref taken[index], 1);
            }

            for (SpinWait wait = default; Volatile.Read(ref done) < begun;)
            {
                wait.SpinOnce(sleep1Threshold: -1);
            }
        }
    }
}
