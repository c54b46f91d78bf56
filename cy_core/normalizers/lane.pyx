"""From a method's name to its kernel."""

from cy_core.normalizers import methods


cdef Method method_named(str name) except *:
    methods.check_method(name)
    if name in methods.BUILT_IN:
        return Method(<Kernel><int>methods.METHODS.index(name), 0)
    user = methods.user_methods[name]
    return Method(USER_FLOAT if user.takes_float else USER_DOUBLE, user.address)
