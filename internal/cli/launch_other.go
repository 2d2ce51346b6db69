//go:build !linux

package cli

import (
	"math/big"
	"runtime"
)

func allowedCores() *big.Int { return firstCores(runtime.NumCPU()) }
