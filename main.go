// Proxfit fits sparse regularised linear and logistic models on data spread over MPI ranks.
package main

import (
	"os"

	"proxfit/internal/cli"
	"proxfit/mpi"
)

func main() {
	mpi.Exit(cli.Main(os.Args[1:], os.Stdout, os.Stderr))
}
