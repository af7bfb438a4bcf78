namespace Strataloom.Engine;

/// <summary>Marks an internal type whose public members Python calls, and which is no promise to C# programs.</summary>
[AttributeUsage(AttributeTargets.Class | AttributeTargets.Struct)]
internal sealed class BridgedAttribute : Attribute;
