//go:build !amd64 || purego

package kernels

func widest() instructionSet { return portable }
