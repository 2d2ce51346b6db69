package main

import (
	"go/ast"
	"go/parser"
	"go/token"
	"go/types"
	"io/fs"
	"path"
	"path/filepath"
	"slices"
	"strings"
	"testing"
)

// eachSource parses the Go files that are neither tests nor generated.
func eachSource(t *testing.T, visit func(dir string, file *ast.File, at func(ast.Node) token.Position)) {
	t.Helper()
	files, count := token.NewFileSet(), 0
	err := filepath.WalkDir(".", func(name string, _ fs.DirEntry, err error) error {
		if name == "build" {
			return filepath.SkipDir
		}
		if err != nil || !strings.HasSuffix(name, ".go") || strings.HasSuffix(name, "_test.go") {
			return err
		}
		file, err := parser.ParseFile(files, name, nil, parser.ParseComments)
		if err == nil && !ast.IsGenerated(file) {
			count++
			visit(path.Dir(name), file, func(n ast.Node) token.Position { return files.Position(n.Pos()) })
		}
		return err
	})
	if err != nil || count == 0 {
		t.Fatalf("%d files: %v", count, err)
	}
}

// The header of an if or a switch may declare variables, or assign a call's results beside its error.
func TestNoConditionHidesAChangeOfState(t *testing.T) {
	eachSource(t, func(_ string, file *ast.File, at func(ast.Node) token.Position) {
		ast.Inspect(file, func(n ast.Node) bool {
			var header ast.Stmt
			switch s := n.(type) {
			case *ast.IfStmt:
				header = s.Init
			case *ast.SwitchStmt:
				header = s.Init
			}
			if assignment, ok := header.(*ast.AssignStmt); ok {
				if assignment.Tok == token.DEFINE || strings.HasSuffix(types.ExprString(assignment.Lhs[len(assignment.Lhs)-1]), "err") {
					return true
				}
			}
			if header != nil {
				t.Errorf("%s: make this a statement of its own", at(header))
			}
			return true
		})
	})
}

func TestImportsRunOneWay(t *testing.T) {
	layers := []string{"internal/capi", "internal/cli", "internal/experiment", "internal/job", "glm", "internal/solver", "internal/optim", "internal/objective", "internal/halo", "partition", "kernels", "mpi"}
	layerOf := func(dir string) int {
		return slices.IndexFunc(layers, func(layer string) bool { return strings.HasPrefix(dir+"/", layer+"/") })
	}
	eachSource(t, func(dir string, file *ast.File, at func(ast.Node) token.Position) {
		for _, spec := range file.Imports {
			imported, ours := strings.CutPrefix(strings.Trim(spec.Path.Value, `"`), "proxfit/")
			if own, other := layerOf(dir), layerOf(imported); ours && other >= 0 && other < own {
				t.Errorf("%s: %s is above %s", at(spec), imported, dir)
			} else if own >= layerOf("glm") && own < layerOf("partition") && imported == "os" {
				t.Errorf("%s: the library opens no file", at(spec))
			}
		}
	})
}
