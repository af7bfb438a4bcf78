using System.Reflection;
using Strataloom.Engine;
using Strataloom.Engine.Numerics;

namespace Strataloom.Interop;

/// <summary>One call into the engine. It never throws into Python: a failure is kept as a kind and a message.</summary>
public sealed class Invocation : IDisposable
{
    private readonly string name;
    private readonly MethodBase[] overloads;
    private readonly object? target;
    private readonly CancellationTokenSource cancellation = new();
    private object? reply;
    private Task running = Task.CompletedTask;

    internal Invocation(string name, MethodBase[] overloads, object? target)
    {
        (this.name, this.overloads, this.target) = (name, overloads, target);
        Progress = new Progress(cancellation.Token);
        Arguments = new Arguments(this);
    }

    public Arguments Arguments { get; }

    public double Fraction => Progress.Fraction;

    /// <summary>"input", "memory", "file" or "engine"; null after a success.</summary>
    public string? Failure { get; private set; }

    /// <summary>Where in the engine an unforeseen failure arose.</summary>
    public string? Trace { get; private set; }

    internal Progress Progress { get; }

    internal List<Loan> Loans { get; } = [];

    /// <summary>
    /// The result, or the failure's message. It can be taken once, so the call does not keep it alive.
    /// </summary>
    public object? TakeReply()
    {
        (object? taken, reply) = (reply, null);
        return taken;
    }

    public void Run()
    {
        try
        {
            (MethodBase method, object?[] values) = Binding.Choose(name, overloads, Arguments);
            const BindingFlags Unwrapped = BindingFlags.DoNotWrapExceptions;
            reply = Reply.Of(method is ConstructorInfo constructor
                ? constructor.Invoke(Unwrapped, null, values, null)
                : method.Invoke(target, Unwrapped, null, values, null));
        }
        catch (Exception error)
        {
            (Failure, string message) = error switch
            {
                InputException => ("input", error.Message),
                OutOfMemoryException =>
                    ("memory", $"the engine ran out of memory in {name}; use a smaller grid or fewer realizations"),
                IOException or UnauthorizedAccessException => ("file", error.Message),
                _ => ("engine", $"the engine failed in {name}, which is a fault of strataloom: {error.Message}"),
            };
            reply = Reply.Text(message);
            Trace = Failure == "engine" ? Reply.Text(error.ToString()) : null;
        }
    }

    /// <summary>Runs on another thread, which leaves Python free to show progress and to hear Ctrl-C.</summary>
    public void Start() => running = Task.Factory.StartNew(
        Run, CancellationToken.None, TaskCreationOptions.LongRunning, TaskScheduler.Default);

    public bool Wait(int milliseconds) => running.Wait(milliseconds);

    /// <summary>Stops the call if it still runs, and then gives back the arrays that it borrowed.</summary>
    public void Dispose()
    {
        cancellation.Cancel();
        running.Wait();
        Loans.ForEach(loan => loan.End());
    }
}
