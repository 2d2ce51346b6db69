// Package cli turns a command line into calls of the other packages, and their results into text.
package cli

import (
	"cmp"
	"encoding/json"
	"errors"
	"fmt"
	"io"
	"os"
	"reflect"
	"runtime/pprof"
	"slices"
	"strings"

	"github.com/alecthomas/kong"

	"proxfit/internal/fault"
	"proxfit/mpi"
)

// globalFlags are the flags of every command.
type globalFlags struct {
	Version    kong.VersionFlag `help:"Print the version."`
	HelpAll    helpAllFlag      `help:"Show every flag of a command."`
	CPUProfile string           `name:"cpuprofile" hidden:"" placeholder:"FILE" help:"Write a CPU profile; launched ranks after the first add their number to the name."`
}

func (*globalFlags) Help() string {
	return `Examples:

	proxfit gen classification -o data.svm
	proxfit train data.svm -o model.json
	mpirun -n 4 proxfit train data.svm --l1 0.001 -o model.json
	proxfit predict model.json data.svm -o labels.txt

Exit status: 0 success; 1 failure; 2 bad usage or input; 3 stopped early, with the model so far written.`
}

// command is a struct of flags that can run. One that embeds launchFlags runs in every process that
// a launcher starts; any other runs only in the first.
type command interface {
	Run(env *environment) error
}

type namedCommand struct {
	name, help string
	flags      command
}

var commands = []namedCommand{
	{"train", "Fit a model.", &trainCmd{}},
	{"predict", "Apply a model to data, and measure how well it does.", &predictCmd{}},
	{"path", "Fit a model at each of a falling sequence of l1 values.", &pathCmd{}},
	{"cv", "Choose l1 by cross-validation, and fit the model there.", &cvCmd{}},
	{"inspect", "Show a model's settings, and its features by size.", &inspectCmd{}},
	{"export", "Write a model in another program's format.", &exportCmd{}},
	{"gen", "Generate a data set as LIBSVM text.", &genCmd{}},
	{"report", "Plot traces on one HTML page.", &reportCmd{}},
	{"bench", "Measure strong scaling, or rerun the papers' experiments.", &benchCmd{}},
	{"doctor", "Check the MPI, the ranks' cores and memory, the data and the network.", &doctorCmd{}},
	{"completion", "Print a shell's completion script.", &completionCmd{}},
	{"version", "Print the version, and what this build can do.", &versionCmd{}},
}

// helpVars are the values of ${name} in the help and enum tags.
var helpVars = map[string]string{}

// environment is where a command's results and messages go. Only rank 0 should write.
type environment struct {
	Stdout, Stderr io.Writer

	ranksStarted bool
}

func (env *environment) notef(format string, args ...any) {
	fmt.Fprintf(env.Stderr, "proxfit: %s\n", fmt.Sprintf(format, args...))
}

func (env *environment) warnf(format string, args ...any) {
	env.notef("warning: "+format, args...)
}

func printJSON[T any](w io.Writer, value T) error {
	encoder := json.NewEncoder(w)
	encoder.SetIndent("", "  ")
	encoder.SetEscapeHTML(false)
	return encoder.Encode(value)
}

// Main runs one command line and returns the exit status.
func Main(args []string, stdout, stderr io.Writer) int {
	env := &environment{Stdout: stdout, Stderr: stderr}
	err := execute(env, args)
	switch code := fault.ExitCode(err); {
	case err == nil || mpi.LaunchedRank() > 0 && !env.ranksStarted:
		// A launcher kills all ranks when one fails, and rank 0 may not have spoken yet.
		return fault.Success
	case code == fault.Stopped:
		env.warnf("%v", err)
		return code
	default:
		env.notef("error: %s", withCommand(err.Error(), args))
		return code
	}
}

func execute(env *environment, args []string) error {
	var global globalFlags
	selected, err := parse(env, &global, args)
	if selected == nil {
		return err
	}
	_, usesRanks := selected.(interface{ usesRanks() })
	if !usesRanks && mpi.LaunchedRank() > 0 {
		return nil
	}
	err = profiled(global.CPUProfile, func() error { return selected.Run(env) })
	if err != nil && usesRanks && mpi.Launched() && !env.ranksStarted {
		// The other ranks may have found nothing wrong, and be waiting for this one.
		env.ranksStarted = true
		return mpi.Run(mpi.Config{}, func(c *mpi.Comm) error { return c.Agree(err) })
	}
	return err
}

// parse returns no command when the arguments are wrong, or only asked for help or the version.
func parse(env *environment, global *globalFlags, args []string) (command, error) {
	if len(args) == 0 {
		args = []string{"--help"}
	} else if args[0] == "help" {
		args = slices.Concat(args[1:], []string{"--help"})
	}
	answered, out := false, env.Stdout
	if mpi.LaunchedRank() > 0 {
		out = io.Discard
	}
	ctx, err := newParser(global, args[0], kong.Writers(out, out), kong.Exit(func(int) { answered = true })).Parse(args)
	switch {
	case answered:
		return nil, nil
	case err != nil:
		return nil, cmp.Or(otherProgramsFlag(args, err), usageError(err))
	}
	for node := ctx.Selected(); ; node = node.Parent {
		if selected, ok := reflect.TypeAssert[command](node.Target.Addr()); ok {
			return selected, nil
		}
	}
}

// newParser knows only the command called name, if there is one: setting them all up would take
// longer than a small fit.
func newParser(global *globalFlags, name string, options ...kong.Option) *kong.Kong {
	known := commands
	if i := slices.IndexFunc(known, func(c namedCommand) bool { return c.name == name }); i >= 0 {
		known = known[i : i+1]
	}
	for _, c := range known {
		options = append(options, kong.DynamicCommand(c.name, c.help, "", c.flags))
	}
	return kong.Must(global, append(options,
		kong.Name("proxfit"),
		kong.Description("Fit sparse regularised linear and logistic models, in one process or over MPI ranks."),
		kong.ConfigureHelp(fullHelp), kong.Help(printHelp),
		kong.PostBuild(expandHelpVars), kong.Vars{"version": "proxfit " + currentBuild().Version},
	)...)
}

// expandHelpVars does what kong.Vars would, without a regular expression for each pair of flag and variable.
func expandHelpVars(parser *kong.Kong) error {
	var pairs []string
	for name, text := range helpVars {
		pairs = append(pairs, "${"+name+"}", text)
	}
	vars := strings.NewReplacer(pairs...)
	return kong.Visit(parser.Model, func(node kong.Visitable, next kong.Next) error {
		if value, ok := node.(*kong.Value); ok {
			value.Help, value.Enum = vars.Replace(value.Help), vars.Replace(value.Enum)
		}
		return next(nil)
	})
}

func usageError(err error) error {
	help := "proxfit --help"
	if parseErr, ok := errors.AsType[*kong.ParseError](err); ok && parseErr.Context != nil {
		for node := parseErr.Context.Selected(); node != nil; node = node.Parent {
			if node.Type == kong.CommandNode {
				help = node.FullPath() + " --help"
				if briefFlags(node) != nil {
					help += "-all"
				}
				break
			}
		}
	}
	return fault.Inputf("%v (see %s)", err, help)
}

func profiled(path string, run func() error) error {
	if path == "" {
		return run()
	}
	if rank := mpi.LaunchedRank(); rank > 0 {
		path = fmt.Sprintf("%s.%d", path, rank)
	}
	f, err := os.Create(path)
	if err != nil {
		return fault.Inputf("--cpuprofile: %w", err)
	}
	if err = pprof.StartCPUProfile(f); err == nil {
		err = run()
		pprof.StopCPUProfile()
	}
	return cmp.Or(err, f.Close())
}
