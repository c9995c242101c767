"""Gives the reference each call's Parameters, which join its docstring only when it is imported."""

import griffe


class DeclaredParameters(griffe.Extension):
    def on_function_instance(self, *, func, **_):
        if any(each.callable_path.endswith(".declared") for each in func.decorators):
            func.docstring.value = griffe.dynamic_import(func.path).__doc__
