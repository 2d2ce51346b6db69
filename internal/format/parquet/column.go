package parquet

import (
	"bytes"
	"cmp"
	"encoding/binary"
	"fmt"
	"math"
	"math/big"
	"strconv"
	"time"

	pq "github.com/parquet-go/parquet-go"
	"github.com/parquet-go/parquet-go/deprecated"
	thrift "github.com/parquet-go/parquet-go/format"

	"proxfit/internal/format"
	"proxfit/internal/format/columns"
)

// noChunk is the chunk of a column that is constant, or cannot be read.
const noChunk = -1

// A column gives its current value as a number, or as the cell that a CSV file would have.
type column struct {
	name       string
	chunk      int    // in a row group
	unreadable string // what it holds, if that is no single value

	toNumber   func(pq.Value) float64   // nil where there is only text
	toTime     func(pq.Value) time.Time // nil unless it holds dates or times
	appendText func([]byte, pq.Value) []byte

	cursor
	value pq.Value
	text  []byte
}

// number returns the value as a field takes it, or NaN if that needs the cell.
func (c *column) number(field *format.Field) float64 {
	switch {
	case c.value.IsNull():
	case c.toNumber != nil && field.Plain():
		return c.toNumber(c.value)
	case c.toTime != nil && field.Date != "":
		return columns.Days(c.toTime(c.value))
	}
	return math.NaN()
}

// cell is valid until the next call.
func (c *column) cell() []byte {
	if c.value.IsNull() {
		return nil
	}
	c.text = c.appendText(c.text[:0], c.value)
	return c.text
}

func appendBytes(dst []byte, v pq.Value) []byte {
	return append(dst, format.Escape(bytes.TrimSpace(v.ByteArray()))...)
}

// whole returns a signed integer of either width.
func whole(v pq.Value) int64 {
	if v.Kind() == pq.Int32 {
		return int64(v.Int32())
	}
	return v.Int64()
}

func unsigned(v pq.Value) uint64 {
	if v.Kind() == pq.Int32 {
		return uint64(v.Uint32())
	}
	return v.Uint64()
}

const (
	secondsPerDay = 24 * 60 * 60
	timestampText = "2006-01-02 15:04:05.999999999"
)

// setType takes the library's type, which knows the annotations of old writers, and the file's own, which may be newer than the library.
func (c *column) setType(t pq.Type, declared *thrift.SchemaElement) {
	c.setPhysicalType(t.Kind())
	if declared.ConvertedType.Valid && declared.ConvertedType.V == deprecated.Interval {
		c.unreadable = "intervals of months and days"
	}
	switch logical := cmp.Or(t.LogicalType(), &declared.LogicalType).Value.(type) {
	case nil, *thrift.StringType, *thrift.EnumType, *thrift.JsonType, *thrift.NullType:
	case *thrift.Float16Type:
		c.setFloat(32, func(v pq.Value) float64 { return format.Float16(binary.LittleEndian.Uint16(v.ByteArray())) })
	case *thrift.IntType:
		if !logical.IsSigned {
			c.toNumber = func(v pq.Value) float64 { return float64(unsigned(v)) }
			c.appendText = func(dst []byte, v pq.Value) []byte { return strconv.AppendUint(dst, unsigned(v), 10) }
		}
	case *thrift.DecimalType:
		c.setDecimal(int(logical.Scale))
	case *thrift.DateType:
		c.setTime(time.DateOnly, func(v pq.Value) time.Time { return time.Unix(secondsPerDay*whole(v), 0) })
	case *thrift.TimestampType:
		c.setTime(timestampText, sinceEpoch(logical.Unit))
	case *thrift.TimeType:
		c.setTime("15:04:05.999999999", sinceEpoch(logical.Unit))
	case *thrift.UUIDType:
		c.appendText = func(dst []byte, v pq.Value) []byte {
			id := v.ByteArray()
			return fmt.Appendf(dst, "%x-%x-%x-%x-%x", id[:4], id[4:6], id[6:8], id[8:10], id[10:])
		}
	default:
		c.unreadable = "values of the type " + format.Quote(fmt.Sprint(logical))
	}
}

func (c *column) setPhysicalType(kind pq.Kind) {
	switch kind {
	case pq.Boolean: // text, unless a model has it as a number
		c.toNumber = func(v pq.Value) float64 { return float64(v.Byte()) }
		c.appendText = func(dst []byte, v pq.Value) []byte { return strconv.AppendBool(dst, v.Boolean()) }
	case pq.Int32, pq.Int64:
		c.toNumber = func(v pq.Value) float64 { return float64(whole(v)) }
		c.appendText = func(dst []byte, v pq.Value) []byte { return strconv.AppendInt(dst, whole(v), 10) }
	case pq.Float:
		c.setFloat(32, func(v pq.Value) float64 { return float64(v.Float()) })
	case pq.Double:
		c.setFloat(64, pq.Value.Double)
	case pq.Int96: // the timestamps of Impala and older Sparks: nanoseconds, and then the Julian day
		const julianEpoch = 2440588
		c.setTime(timestampText, func(v pq.Value) time.Time {
			words := v.Int96()
			return time.Unix(secondsPerDay*(int64(int32(words[2]))-julianEpoch), int64(words[1])<<32|int64(words[0]))
		})
	default:
		c.appendText = appendBytes
	}
}

// setFloat writes whole numbers in full, since pandas stores codes as floats once one is missing.
func (c *column) setFloat(bits int, toNumber func(pq.Value) float64) {
	c.toNumber = toNumber
	c.appendText = func(dst []byte, v pq.Value) []byte {
		x := toNumber(v)
		if x == math.Trunc(x) && math.Abs(x) < 1e21 {
			return strconv.AppendFloat(dst, x, 'f', -1, bits)
		}
		return strconv.AppendFloat(dst, x, 'g', -1, bits)
	}
}

func (c *column) setTime(layout string, toTime func(pq.Value) time.Time) {
	c.toNumber, c.toTime = nil, toTime
	c.appendText = func(dst []byte, v pq.Value) []byte { return toTime(v).UTC().AppendFormat(dst, layout) }
}

func sinceEpoch(unit thrift.TimeUnit) func(pq.Value) time.Time {
	perSecond := int64(1e9)
	switch unit.Value.(type) {
	case *thrift.MilliSeconds:
		perSecond = 1e3
	case *thrift.MicroSeconds:
		perSecond = 1e6
	}
	return func(v pq.Value) time.Time { return time.Unix(whole(v)/perSecond, whole(v)%perSecond*(1e9/perSecond)) }
}

// setDecimal reads integers that stand for multiples of 10^−scale. Where one division cannot round correctly, the text does.
func (c *column) setDecimal(scale int) {
	const exactPower, exactInteger, largestScale = 22, 1 << 53, 400
	if scale < 0 || scale > largestScale {
		c.unreadable = fmt.Sprintf("decimals with the scale %d", scale)
		return
	}
	divisor := new(big.Int).Exp(big.NewInt(10), big.NewInt(int64(scale)), nil)
	c.toNumber = func(v pq.Value) float64 {
		if stored := v.Kind() == pq.Int32 || v.Kind() == pq.Int64; stored && scale <= exactPower && -exactInteger <= whole(v) && whole(v) <= exactInteger {
			return float64(whole(v)) / math.Pow10(scale)
		}
		return math.NaN()
	}
	c.appendText = func(dst []byte, v pq.Value) []byte {
		return append(dst, new(big.Rat).SetFrac(unscaled(v), divisor).FloatString(scale)...)
	}
}

// unscaled returns a decimal's integer, which in bytes is big-endian two's complement.
func unscaled(v pq.Value) *big.Int {
	if v.Kind() == pq.Int32 || v.Kind() == pq.Int64 {
		return big.NewInt(whole(v))
	}
	raw := v.ByteArray()
	n := new(big.Int).SetBytes(raw)
	if len(raw) > 0 && raw[0] >= 0x80 {
		n.Sub(n, new(big.Int).Lsh(big.NewInt(1), uint(8*len(raw))))
	}
	return n
}
