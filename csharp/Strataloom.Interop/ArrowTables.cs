using System.Runtime.InteropServices;
using Strataloom.Engine;

namespace Strataloom.Interop;

/// <summary>
/// Copies another library's table, which its capsules go on owning. Apache.Arrow's importer would ignore the offset
/// and the nulls of the table's own struct, and refuse a whole table for the type of one column.
/// </summary>
public static unsafe class ArrowTables
{
    /// <returns>For each column its name, and what <see cref="ArrowColumn.Read"/> makes of it.</returns>
    public static (string Name, string Format, Array? Values)[] FromArray(long schema, long array)
    {
        var batch = (ForeignArray*)array;
        RequireTable((ForeignSchema*)schema);
        return batch->Release is null ? throw Spent() : Read((ForeignSchema*)schema, batch);
    }

    /// <returns>The columns of each batch, or of one empty batch if there is none.</returns>
    public static List<(string Name, string Format, Array? Values)[]> FromStream(long address)
    {
        var stream = (ForeignStream*)address;
        ForeignSchema schema = default;
        Check(stream, stream->Release is null ? throw Spent() : stream->GetSchema(stream, &schema));
        try
        {
            RequireTable(&schema);
            List<(string, string, Array?)[]> batches = [];
            while (true)
            {
                ForeignArray batch = default;
                Check(stream, stream->GetNext(stream, &batch));
                if (batch.Release is null)
                {
                    return batches.Count > 0 ? batches : [Read(&schema, &batch)];
                }

                try
                {
                    batches.Add(Read(&schema, &batch));
                }
                finally
                {
                    batch.Release(&batch);
                }
            }
        }
        finally
        {
            if (schema.Release is not null)
            {
                schema.Release(&schema);
            }
        }
    }

    private static InputException Spent() => new("it has been read before, and released");

    private static void Check(ForeignStream* stream, int status)
    {
        if (status != 0)
        {
            string? cause = Marshal.PtrToStringUTF8(stream->GetLastError(stream));
            throw new InputException($"its stream failed: {cause ?? $"error {status}"}");
        }
    }

    private static void RequireTable(ForeignSchema* schema)
    {
        if ((schema->Release is null ? throw Spent() : Marshal.PtrToStringUTF8(schema->Format)) != "+s")
        {
            throw new InputException("it is a single array; expected a struct of columns");
        }
    }

    private static (string, string, Array?)[] Read(ForeignSchema* schema, ForeignArray* batch)
    {
        var table = new ArrowColumn(schema, batch);
        long[] rows = table.Places(table.Rows);
        var columns = new (string, string, Array?)[schema->ChildCount];
        for (int index = 0; index < columns.Length; index++)
        {
            ForeignSchema* field = schema->Children[index];
            (string format, Array? values) =
                new ArrowColumn(field, rows.Length > 0 ? batch->Children[index] : null).Read(rows);
            columns[index] = (Marshal.PtrToStringUTF8(field->Name) ?? "", format, values);
        }

        return columns;
    }
}
