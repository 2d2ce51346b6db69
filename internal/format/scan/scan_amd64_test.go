//go:build !purego

package scan

func init() { rowCheckers = append(rowCheckers, checkRowByFours) }
