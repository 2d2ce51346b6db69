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
	for step := 1; step < c.Size(); step *= 2 {
		if c.Rank()&step != 0 {
			c.Send(c.Rank()-step, tag, Encode(value))
			return
		}
		if child := c.Rank() + step; child < c.Size() {
			appendTo(value, new(Decode[T](c.Recv(child, tag).Data)))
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
