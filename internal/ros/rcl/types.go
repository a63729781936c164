package rcl

// #include <stdlib.h>
// #include "bridge.h"
import "C"

import (
	"errors"
	"fmt"
	"strings"
	"unsafe"
)

// noTypeSupport is the error for a type that is not installed.
type noTypeSupport struct{ error }

// typeFinder looks up the functions that were generated for one type. It keeps its first error.
type typeFinder struct {
	install   *Install
	name, pkg string
	symbol    string // such as nav_msgs__msg__Odometry
	err       error
}

func (in *Install) typeFinder(name string) *typeFinder {
	f := &typeFinder{install: in, name: name, symbol: strings.ReplaceAll(name, "/", "__")}
	f.pkg, _, _ = strings.Cut(name, "/")
	if err := in.Lacks([]string{f.pkg}); err != nil {
		f.err = noTypeSupport{err}
	}
	return f
}

func (f *typeFinder) find(library, symbol string) (address unsafe.Pointer) {
	if f.err != nil {
		return nil
	}
	path, name := C.CString(f.install.find(library)), C.CString(symbol)
	defer C.free(unsafe.Pointer(path))
	defer C.free(unsafe.Pointer(name))
	if err := failure(C.bridge_find(path, name, &address)); err != nil {
		f.err = noTypeSupport{fmt.Errorf("the installed %s has no usable type support for %s (%w)", f.pkg, f.name, err)}
	}
	return address
}

// support finds the type support of a kind, which is message or service.
func (f *typeFinder) support(kind, suffix string) unsafe.Pointer {
	return f.find(typeSupportLibrary(f.pkg), "rosidl_typesupport_c__get_"+kind+"_type_support_handle__"+f.symbol+suffix)
}

// part describes a service's _Request or _Response.
func (f *typeFinder) part(suffix string) C.bridge_message_type {
	structures := "lib/lib" + f.pkg + "__rosidl_generator_c.so"
	return C.bridge_message_type{
		support: f.support("message", suffix),
		create:  f.find(structures, f.symbol+suffix+"__create"),
		destroy: f.find(structures, f.symbol+suffix+"__destroy"),
	}
}

// failure converts and frees an error of the bridge.
func failure(text *C.char) error {
	if text == nil {
		return nil
	}
	defer C.free(unsafe.Pointer(text))
	// rcl adds the place in its source to each layer of an error.
	cause, _, _ := strings.Cut(C.GoString(text), ", at ")
	return errors.New(cause)
}
