using System.Numerics;
using Apache.Arrow;
using Apache.Arrow.C;
using Apache.Arrow.Ipc;
using Array = System.Array;

namespace Strataloom.Interop;

/// <summary>
/// Reads another library's table, and releases it. A column becomes numbers (NaN for null) or text; one of any
/// other type becomes null.
/// </summary>
public static unsafe class ArrowTables
{
    public static (string Name, Array? Values)[] FromArray(long schema, long array)
    {
        Schema fields = CArrowSchemaImporter.ImportSchema((CArrowSchema*)schema);
        using RecordBatch batch = CArrowArrayImporter.ImportRecordBatch((CArrowArray*)array, fields);
        return Join(fields, [Read(batch)]);
    }

    public static (string Name, Array? Values)[] FromStream(long stream)
    {
        using IArrowArrayStream reader = CArrowArrayStreamImporter.ImportArrayStream((CArrowArrayStream*)stream);
        List<Array?[]> batches = [];
        while (reader.ReadNextRecordBatchAsync().AsTask().GetAwaiter().GetResult() is { } batch)
        {
            using (batch)
            {
                batches.Add(Read(batch));
            }
        }

        return Join(reader.Schema, batches);
    }

    private static Array?[] Read(RecordBatch batch) => [.. batch.Arrays.Select(Read)];

    private static Array? Read(IArrowArray column) => column switch
    {
        DoubleArray values => Numbers(values),
        FloatArray values => Numbers(values),
        HalfFloatArray values => Numbers(values),
        Int8Array values => Numbers(values),
        Int16Array values => Numbers(values),
        Int32Array values => Numbers(values),
        Int64Array values => Numbers(values),
        UInt8Array values => Numbers(values),
        UInt16Array values => Numbers(values),
        UInt32Array values => Numbers(values),
        UInt64Array values => Numbers(values),
        BooleanArray flags => flags.Select(flag => flag is null ? double.NaN : flag.Value ? 1 : 0).ToArray(),
        Decimal128Array values =>
            ((IEnumerable<decimal?>)values).Select(value => (double?)value ?? double.NaN).ToArray(),
        StringArray or LargeStringArray or StringViewArray => ((IEnumerable<string?>)column).ToArray(),
        DictionaryArray coded => Read(coded.Dictionary) switch
        {
            double[] numbers => Decode(coded, numbers, double.NaN),
            string?[] words => Decode(coded, words, null),
            _ => null,
        },
        _ => null,
    };

    private static double[] Numbers<T>(PrimitiveArray<T> values)
        where T : struct, INumber<T> =>
            [.. values.Select(value => value is { } known ? double.CreateChecked(known) : double.NaN)];

    private static T[] Decode<T>(DictionaryArray coded, T[] dictionary, T missing) =>
        Array.ConvertAll((double[])Read(coded.Indices)!, at => double.IsNaN(at) ? missing : dictionary[(int)at]);

    private static (string, Array?)[] Join(Schema schema, List<Array?[]> batches)
    {
        Array? Column(int index) => batches.Count == 0 ? Array.Empty<double>() : batches[0][index] switch
        {
            double[] => batches.SelectMany(batch => (double[])batch[index]!).ToArray(),
            string?[] => batches.SelectMany(batch => (string?[])batch[index]!).ToArray(),
            _ => null,
        };

        return [.. schema.FieldsList.Select((field, index) => (field.Name, Column(index)))];
    }
}
