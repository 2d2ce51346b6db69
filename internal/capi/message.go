//go:build borrowedmpi

package main

import (
	"bytes"
	"cmp"
	"context"
	"encoding/json"
	"errors"
	"fmt"
	"strings"

	"proxfit/glm"
	"proxfit/internal/fault"
	"proxfit/internal/memory"
	"proxfit/mpi"
)

// A message is arrays by name. A request has the name of its operation in "operation", and if it runs on
// ranks an mpi.Borrowed in "mpi". Both kinds have the rest that is not numbers as JSON in "json".
// The reply to a request that has failed has only the cause: in "refusal" for bad input, and otherwise in "failure".
type message map[string][]byte

// An operation is collective, and fails on all ranks alike.
type operation func(ctx context.Context, c *mpi.Comm, request message) (reply message, err error)

var operations = map[string]operation{
	"fit": fit, "concordance": concordanceIndex, "write": writeModel, "read": readModel, "encode": encodeTable,
}

func answer(ctx context.Context, request message) message {
	reply, err := run(ctx, request)
	switch {
	case errors.Is(err, glm.ErrInput):
		return message{"refusal": []byte(err.Error())}
	case err != nil:
		return message{"failure": []byte(err.Error())}
	}
	return reply
}

// run leaves it to package mpi to turn a panic into an error.
func run(ctx context.Context, request message) (reply message, err error) {
	body := func(c *mpi.Comm) { reply, err = operations[string(request["operation"])](ctx, c, request) }
	if request["mpi"] == nil {
		failure := mpi.RunAlone(func(c *mpi.Comm) error { body(c); return nil })
		return reply, cmp.Or(failure, err)
	}
	ranks := mpi.Borrowed{Build: version}
	if err := json.Unmarshal(request["mpi"], &ranks); err != nil {
		return nil, err
	}
	failure := ranks.Run(body)
	return reply, cmp.Or(failure, err)
}

// decode is collective, and returns the request's JSON.
func decode[T any](c *mpi.Comm, request message) (arguments T, err error) {
	decoder := json.NewDecoder(bytes.NewReader(request["json"]))
	decoder.DisallowUnknownFields()
	if err = decoder.Decode(&arguments); err != nil {
		err = fault.Inputf("%w", err)
	}
	if mismatch, ok := errors.AsType[*json.UnmarshalTypeError](err); ok {
		field := mismatch.Field[strings.LastIndexByte(mismatch.Field, '.')+1:]
		err = fault.Inputf("the type of `%s`, which must be %s, is %s", field, mismatch.Type, mismatch.Value)
	}
	return arguments, c.Agree(err)
}

// with adds the JSON to a reply.
func with[T any](reply message, results T) (_ message, err error) {
	if reply["json"], err = json.Marshal(results); err != nil {
		return nil, fmt.Errorf("encoding the reply: %w", err)
	}
	return reply, nil
}

// array returns nil if there is none of that name.
func array[T float64 | int | int32](m message, name string) []T { return memory.Recast[T](m[name]) }

// vectors are linear scores, as the arrays of a sparse matrix with a row for each, and their intercepts.
type vectors struct {
	start            []int
	index            []int32
	value, intercept []float64
}

func (v *vectors) add(index []int32, value []float64, intercept float64) {
	v.index, v.value, v.intercept = append(v.index, index...), append(v.value, value...), append(v.intercept, intercept)
	v.start = append(v.start, len(v.index))
}

func (v *vectors) message() message {
	return message{
		"coef_start": memory.Bytes(append([]int{0}, v.start...)), "coef_index": memory.Bytes(v.index),
		"coef_value": memory.Bytes(v.value), "intercept": memory.Bytes(v.intercept),
	}
}

// vectorsIn is the inverse of vectors.message.
func vectorsIn(m message) (all []glm.Vector) {
	start, index, value := array[int](m, "coef_start"), array[int32](m, "coef_index"), array[float64](m, "coef_value")
	for k, intercept := range array[float64](m, "intercept") {
		all = append(all, glm.Vector{Index: index[start[k]:start[k+1]], Value: value[start[k]:start[k+1]], Intercept: intercept})
	}
	return all
}
