namespace Strataloom.Engine.Objects;

internal enum ChangeAction
{
    Changed,
    Removed,
    Added,
}

internal enum ChangeReason
{
    Conflict,
    Unexplained,
    Region,
}

/// <summary>What happened to a body, the observation that caused it, and the stretch of axis that it touched.</summary>
internal readonly record struct ObjectChange(
    int Id, ChangeAction Action, ChangeReason Reason, Gap? Cause = null,
    double Start = double.NaN, double End = double.NaN);
