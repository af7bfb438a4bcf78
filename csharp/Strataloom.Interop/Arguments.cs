namespace Strataloom.Interop;

/// <summary>The values of a call, or of a list inside it, as Python adds them one by one.</summary>
public sealed class Arguments
{
    private readonly Invocation invocation;
    private string? nextName;

    internal Arguments(Invocation invocation) => this.invocation = invocation;

    internal List<(string? Name, object? Value)> Items { get; } = [];

    /// <summary>Makes the next value a keyword argument.</summary>
    public void Name(string name) => nextName = name;

    public void AddNone() => Add<object?>(null);

    public void AddFlag(bool value) => Add(value);

    public void AddInteger(long value) => Add(value);

    public void AddNumber(double value) => Add(value);

    public void AddText(string value) => Add(value);

    public void AddObject(Remote value) => Add(value.Target);

    public void AddProgress() => Add(invocation.Progress);

    public Arguments AddList() => Add(new Arguments(invocation));

    /// <summary>
    /// Borrows the Arrow array at an address; <paramref name="rows"/> is the length of its first axis.
    /// </summary>
    public void AddArray(long array, string format, int rows, bool writable) =>
        invocation.Loans.Add(Add(Loan.Of((nint)array, format, rows, writable)));

    private T Add<T>(T value)
    {
        Items.Add((nextName, value));
        nextName = null;
        return value;
    }
}
