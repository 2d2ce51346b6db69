package scan

import "math/bits"

// Slack is the room that Split needs after its results, and the capacity that the assembly needs after a line.
const Slack = 32

// splitPortable finds the cells of a line, as if none were quoted: cell k is line[starts[k]:starts[k+1]-1]. It returns
// their number, or 0 if starts has too little room for them and the Slack.
func splitPortable(line []byte, delimiter byte, starts []int32) (cells int) {
	starts[0] = 0
	for p, b := range line {
		starts[cells+1] = int32(p + 1)
		cells += int(Bit(b == delimiter))
		if cells+Slack > len(starts) {
			break
		}
	}
	if cells+1+Slack > len(starts) {
		return 0
	}
	starts[cells+1] = int32(len(line) + 1)
	return cells + 1
}

// numbersPortable takes a bit for each of up to 64 cells. It reads the wanted ones that are bare numbers into value,
// though it may pass over unusual ones, and returns their bits. The value of any other wanted cell is arbitrary.
func numbersPortable(line []byte, starts []int32, wanted uint64, mark byte, value []float64) (done uint64) {
	for ; wanted != 0; wanted &= wanted - 1 {
		k := bits.TrailingZeros64(wanted)
		x, end, ok := Number(line, int(starts[k]), mark)
		value[k], done = x, done|Bit(ok && end == int(starts[k+1])-1)<<k
	}
	return done
}
