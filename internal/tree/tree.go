// Package tree merges values that no reduction can, such as maps, along a binary tree of ranks.
package tree

import (
	"bytes"
	"encoding/gob"

	"proxfit/mpi"
)

// Merge is collective. Afterwards rank 0's value has had all the others appended, in the order of the ranks, and
// no rank has held more than two at once. Only exported fields travel.
func Merge[T any](c *mpi.Comm, tag int, value *T, appendTo func(value, next *T)) {
	MergeMessages(c, tag, func() []byte { return Encode(value) }, func(next []byte) { appendTo(value, new(Decode[T](next))) })
}

// MergeMessages is Merge for a value that has an encoding of its own.
func MergeMessages(c *mpi.Comm, tag int, encode func() []byte, appendNext func([]byte)) {
	for step := 1; step < c.Size(); step *= 2 {
		if c.Rank()&step != 0 {
			c.Send(c.Rank()-step, tag, encode())
			return
		}
		if child := c.Rank() + step; child < c.Size() {
			appendNext(c.Recv(child, tag).Data)
		}
	}
}

// Encode returns a value as a message.
func Encode[T any](value T) []byte {
	var message bytes.Buffer
	if err := gob.NewEncoder(&message).Encode(value); err != nil {
		panic(err) // only a type that gob cannot carry
	}
	return message.Bytes()
}

// Decode is the inverse of Encode.
func Decode[T any](message []byte) (value T) {
	if err := gob.NewDecoder(bytes.NewReader(message)).Decode(&value); err != nil {
		panic(err) // only ranks of different builds
	}
	return value
}
