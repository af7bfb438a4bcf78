namespace Strataloom.Engine.Numerics;

/// <summary>How far a long call has come, and the means to stop it. Any thread may use it.</summary>
public sealed class Progress
{
    private const double Ticks = 1L << 50;
    private readonly Progress root;
    private readonly double weight;
    private readonly CancellationToken cancel;
    private long done;

    public Progress(CancellationToken cancel = default) => (root, weight, this.cancel) = (this, 1, cancel);

    private Progress(Progress root, double weight) => (this.root, this.weight, cancel) = (root, weight, root.cancel);

    /// <summary>The finished share of the whole call, from 0 to 1.</summary>
    public double Fraction => Math.Min(1, Interlocked.Read(ref root.done) / Ticks);

    /// <summary>The progress of a step that makes up <paramref name="share"/> of this one.</summary>
    public Progress Part(double share) => new(root, weight * share);

    /// <summary>Counts a share of this step as done, and throws if the call was cancelled.</summary>
    public void Advance(double share)
    {
        Interlocked.Add(ref root.done, (long)(share * weight * Ticks));
        ThrowIfCancelled();
    }

    public void ThrowIfCancelled() => cancel.ThrowIfCancellationRequested();
}
