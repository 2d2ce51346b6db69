.PHONY: build
build:
	go build -o bin/proxfit .
