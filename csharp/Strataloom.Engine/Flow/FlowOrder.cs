using System.Numerics;

namespace Strataloom.Engine.Flow;

/// <summary>The cells from upstream to downstream, and a list of those that wait to be solved.</summary>
internal sealed unsafe class FlowOrder(Reservoir rock)
{
    private const int Unseen = -1, Open = -2;
    private readonly int* cells = rock.Layout.Cells<int>(), ranks = rock.Layout.Cells<int>();
    private readonly int* path = rock.Layout.Cells<int>();
    private readonly ulong[] waiting = new ulong[(rock.Layout.Length / 64) + 1];
    private int word;

    public ReadOnlySpan<int> Cells => new(cells, rock.Layout.Length);

    /// <summary>Places each cell after all that feed it. Gravity can close a loop, which is cut anywhere.</summary>
    public void Sort()
    {
        int length = rock.Layout.Length, row = rock.Layout.Row, slab = rock.Layout.Slab, count = 0;
        float* x = rock.Flux[0], y = rock.Flux[1], z = rock.Flux[2];
        int* rank = ranks;
        new Span<int>(rank, length).Fill(Unseen);
        for (int root = 0; root < length; root++)
        {
            path[0] = root;
            for (int top = rank[root] == Unseen ? 0 : -1; top >= 0;)
            {
                int c = path[top];
                rank[c] = Open;
                int feeder =
                    rank[c + 1] == Unseen && x[c] < 0 ? c + 1 :
                    rank[c + row] == Unseen && z[c] < 0 ? c + row :
                    rank[c + slab] == Unseen && y[c] < 0 ? c + slab :
                    rank[c - 1] == Unseen && x[c - 1] > 0 ? c - 1 :
                    rank[c - row] == Unseen && z[c - row] > 0 ? c - row :
                    rank[c - slab] == Unseen && y[c - slab] > 0 ? c - slab : -1;
                if (feeder >= 0)
                {
                    path[++top] = feeder;
                }
                else
                {
                    (cells[count], rank[c]) = (c, count);
                    (count, top) = (count + 1, top - 1);
                }
            }
        }
    }

    public void Add(nint cell) => waiting[ranks[cell] >> 6] |= 1UL << ranks[cell];

    public void Clear() => Array.Clear(waiting);

    /// <summary>Takes the next waiting cell downstream; -1 ends a sweep, and the next starts over.</summary>
    public int Next()
    {
        for (; word < waiting.Length; word++)
        {
            ulong bits = waiting[word];
            if (bits != 0)
            {
                waiting[word] = bits & (bits - 1);
                return cells[(word << 6) + BitOperations.TrailingZeroCount(bits)];
            }
        }

        word = 0;
        return -1;
    }
}
