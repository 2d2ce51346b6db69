//go:build borrowedmpi

package main

import (
	"context"
	"strings"

	"proxfit/internal/fault"
	"proxfit/internal/format"
	"proxfit/internal/memory"
	"proxfit/internal/model"
	"proxfit/kernels"
	"proxfit/mpi"
	"proxfit/partition"
)

// writeModel takes a "path", a model.Header as its JSON, and the vectors.
func writeModel(_ context.Context, c *mpi.Comm, request message) (message, error) {
	header, err := decode[model.Header](c, request)
	if err != nil {
		return nil, err
	}
	var all []model.Vector
	for _, v := range vectorsIn(request) {
		all = append(all, model.Vector{Intercept: v.Intercept, Weights: model.SparseWeights(v.Index, v.Value)})
	}
	return message{}, model.Write(string(request["path"]), header, all)
}

// readModel is the inverse of writeModel.
func readModel(_ context.Context, _ *mpi.Comm, request message) (message, error) {
	m, err := model.Read(string(request["path"]))
	if err != nil {
		return nil, err
	}
	var all vectors
	for _, v := range m.Vectors {
		for j, value := range v.Weights {
			all.index, all.value = append(all.index, j), append(all.value, value)
		}
		all.add(nil, nil, v.Intercept)
	}
	return with(all.message(), m.Header)
}

// encodeTable reads the CSV file at "path" as the model with the given header would. It returns the arrays of the
// features' sparse matrix and the "offsets", and as its JSON the warnings. It refuses rows that cannot be scored.
func encodeTable(_ context.Context, c *mpi.Comm, request message) (message, error) {
	header, err := decode[model.Header](c, request)
	if err != nil {
		return nil, err
	}
	options := partition.Options{Sparse: true, Format: format.Options{Format: "csv", Header: "yes", Decimal: "point", Schema: &header.Schema}}
	all, offsets := kernels.CSR{Start: []int{0}}, []float64(nil)
	warnings, err := partition.StreamRows(c, nil, []string{string(request["path"])}, options, func(rows *partition.Rows) error {
		a := rows.Matrix.(*kernels.CSR)
		for i := range a.Rows {
			lo, hi := a.Start[i], a.Start[i+1]
			all.Index, all.Value = append(all.Index, a.Index[lo:hi]...), append(all.Value, a.Value[lo:hi]...)
			all.Start = append(all.Start, len(all.Index))
		}
		offsets = append(offsets, rows.Offsets...)
		return nil
	})
	if err != nil {
		return nil, err
	}
	for _, warning := range warnings {
		if count, causes, unscored := strings.Cut(warning, format.CannotScore); unscored {
			return nil, fault.Inputf("%s of X cannot be scored%s", count, causes)
		}
	}
	return with(message{"start": memory.Bytes(all.Start), "index": memory.Bytes(all.Index), "value": memory.Bytes(all.Value), "offsets": memory.Bytes(offsets)}, warnings)
}
