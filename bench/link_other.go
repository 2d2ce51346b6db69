//go:build !linux

package main

func linkSuite(*bench) { skipUnless(false, "a network namespace") }
