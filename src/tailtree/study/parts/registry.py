"""The decorators that register a study's parts: models, samplers, learners, estimators, measures.

A part is a function. Of the values that the study offers, it gets those that its signature names.
"""

import inspect
import sys
from collections.abc import Callable, Iterable, Iterator, Mapping
from dataclasses import dataclass
from functools import cached_property
from typing import Any, Literal, TypeAlias, TypeVar

from tailtree._common import listing, unknown
from tailtree.study.parts.requests import Request
from tailtree.study.parts.stacks import Stack

Kind: TypeAlias = Literal["model", "sampler", "tree", "estimator", "measure"]
_F = TypeVar("_F", bound=Callable[..., Any])

# The arguments that the study can supply to each kind of part.
_SAMPLE_ARGUMENTS = ("sample", "n", "k", "k_lambda", "lambda_hat", "truth", "rng")
OFFERED: dict[Kind, tuple[str, ...]] = {
    "model": ("rng",),
    "sampler": ("truth", "n", "rng"),
    "tree": ("sample", "n", "k_lambda", "lambda_hat", "truth", "rng"),
    "estimator": (*_SAMPLE_ARGUMENTS, "tree", "family"),
    "measure": ("fitted", "result", *_SAMPLE_ARGUMENTS),
}
# `tree_options` are the options with which the library learns, or is given, the same tree.
_FOR_BUILT_IN_PARTS = ("ranks", "tuning", "tree_options")
# A plugin may use these (kind, argument) names for an ordinary argument. So the study supplies the
# value only if neither the config nor a default in the function's signature gives one.
_OVERRIDABLE = {("model", "rng"), ("measure", "result")}

# The batched form of an estimator takes the ranks, the config's tuning, many requests, the tree of
# each, and a `Stopwatch`. It yields their fits in the same order.
Batched: TypeAlias = Callable[..., Iterator[Stack]]


@dataclass(frozen=True)
class Part:
    """A registered function of a study: a model, sampler, tree learner, estimator or measure."""

    kind: Kind
    function: Callable[..., Any]
    batched: Batched | None = None  # a faster form of an estimator, which makes many fits at once
    module: str = ""  # the module that registered the function, which another may have defined

    def __str__(self) -> str:
        """Name the function for messages, with its file and line if it is from a plugin."""
        code = getattr(inspect.unwrap(self.function), "__code__", None)
        place = (
            f" ({code.co_filename}, line {code.co_firstlineno})"
            if code and self.is_from_a_plugin
            else ""
        )
        return f"the {self.kind} {self.function.__name__}{place}"

    @property
    def is_from_a_plugin(self) -> bool:
        """Whether the function comes from a user's plugin, and is not built into tailtree."""
        return not self.function.__module__.startswith("tailtree.")

    @cached_property
    def asks(self) -> tuple[str, ...]:
        """The function's parameters whose values the study supplies, such as `sample` or `k`.

        A name in `_OVERRIDABLE` is left out if the function gives it a default other than None.
        """
        parameters = inspect.signature(self.function).parameters
        offered = (
            OFFERED[self.kind]
            if self.is_from_a_plugin
            else OFFERED[self.kind] + _FOR_BUILT_IN_PARTS
        )
        asked = []
        for name in filter(parameters.__contains__, offered):
            default = parameters[name].default
            has_value = default is not None and default is not inspect.Parameter.empty
            if not (has_value and (self.kind, name) in _OVERRIDABLE):
                asked.append(name)
        return tuple(asked)

    def asks_beside(self, arguments: Mapping[str, Any]) -> tuple[str, ...]:
        """Return the parameters that the study supplies, except those in `arguments`."""
        return tuple(name for name in self.asks if name not in arguments)

    @property
    def takes_a_tree(self) -> bool:
        """Whether the function is given a learned tree, either as edges or as fitting options."""
        return "tree" in self.asks or "tree_options" in self.asks

    def inputs_of(self, request: Request) -> list[Any]:
        """List a requested fit's settings (k, k_λ, tree, family) that this function depends on.

        Two requests with equal lists give the same result, so the list serves as a cache key.
        """
        by_argument = {
            "k": request.k,
            "k_lambda": request.k_lambda,
            "lambda_hat": request.k_lambda,
            "tree": (request.weights, request.k_lambda),
            "tree_options": (request.weights, request.k_lambda),
            "family": request.family,
        }
        return [by_argument[name] for name in self.asks if name in by_argument]

    def check(self, arguments: Mapping[str, Any]) -> None:
        """Raise ValueError if the function cannot be called with these `arguments` from the config.

        That is so if one is unknown or is supplied by the study, or if a required one is missing.
        """
        parameters = inspect.signature(self.function).parameters.values()
        named = [p for p in parameters if p.kind not in (p.VAR_KEYWORD, p.VAR_POSITIONAL)]
        settable = [p.name for p in named if p.name not in self.asks]
        for name in arguments:
            if name in self.asks and (self.kind, name) in _OVERRIDABLE:
                continue
            if name in self.asks:
                raise ValueError(f"{self} gets {name} from the scenario, so it cannot be set here")
            if name not in settable and not any(p.kind == p.VAR_KEYWORD for p in parameters):
                reason = (
                    unknown("argument", name, settable) if settable else f"no argument {name!r}"
                )
                raise ValueError(f"{self}: {reason}")
        given = {*arguments, *self.asks}
        if lacking := [p.name for p in named if p.default is p.empty and p.name not in given]:
            raise ValueError(
                f"{self} needs a value for {listing(lacking)} in the config; "
                f"the study supplies only {', '.join(OFFERED[self.kind])}"
            )


PARTS: dict[Kind, dict[str, Part]] = {kind: {} for kind in OFFERED}


def unknown_part(kind: str, name: str, known: Iterable[str]) -> ValueError:
    """Return the error for a name in a config that no built-in part or listed plugin has."""
    error = unknown(kind, name, known)
    return ValueError(f"{error}. If the function is yours, list its file under plugins")


def _register(kind: Kind, function: _F) -> _F:
    """Add a function to the registry of its `kind` under its name, and return it unchanged.

    Raise ValueError if it has no name, or has the name of a built-in function. The module that used
    the decorator is recorded, so that it can be unloaded later.
    """
    name = getattr(function, "__name__", "")
    if not callable(function) or not name.isidentifier():
        raise ValueError(f"study.{kind} goes before a function with a name, not {function!r}")
    if name in PARTS[kind] and not PARTS[kind][name].is_from_a_plugin:
        raise ValueError(f"tailtree has its own {kind} {name}; choose another name")
    caller = sys._getframe(2).f_globals.get("__name__", "")  # noqa: SLF001
    PARTS[kind][name] = Part(kind, function, module=caller)
    return function


def model(function: _F) -> _F:
    """Register a true model for simulations, under the name of the function.

    Parameters
    ----------
    function : callable
        It gets the arguments that the config gives it. It returns one of tailtree's models, or any
        object whose method ``sample(n, rng)`` returns a DataFrame of n rows. If the function names
        the argument ``rng``, it gets a generator and draws a new model in each replication.
        Otherwise the same arguments must give the same model.

    Returns
    -------
    callable
        The function, unchanged.

    Examples
    --------
    >>> import tailtree as tt
    >>> @tt.study.model
    ... def chain(d, gamma):
    ...     return tt.TreeModel({(i, i + 1): tt.families.HuslerReiss(gamma) for i in range(1, d)})
    >>> chain(3, 2).nodes
    (1, 2, 3)
    """
    return _register("model", function)


def sampler(function: _F) -> _F:
    """Register a way to draw a sample from the true model, under the name of the function.

    Parameters
    ----------
    function : callable
        It replaces ``truth.sample``, and returns a DataFrame of n rows with a column for each node.
        Besides arguments from the config, it gets those of ``truth``, ``n`` and ``rng`` that it
        names. The scenario's noise is added afterwards.

    Returns
    -------
    callable
        The function, unchanged.

    Examples
    --------
    >>> import tailtree as tt
    >>> @tt.study.sampler
    ... def pareto(truth, n, rng):
    ...     return truth.sample_pareto(n, rng=rng)
    """
    return _register("sampler", function)


def tree(function: _F) -> _F:
    """Register a way to learn the tree, under the name of the function.

    Parameters
    ----------
    function : callable
        It returns a symmetric matrix of weights, whose maximum spanning tree is taken, or else a
        list of edges (a, b). Besides arguments from the config, it gets those of ``sample``, ``n``,
        ``k_lambda``, ``lambda_hat``, ``truth`` and ``rng`` that it names; see `estimator`.

    Returns
    -------
    callable
        The function, unchanged.

    Examples
    --------
    >>> import tailtree as tt
    >>> @tt.study.tree
    ... def spearman(sample):
    ...     return sample.corr(method="spearman")
    """
    return _register("tree", function)


def estimator(function: _F) -> _F:
    """Register an estimator for simulations and case studies, under the name of the function.

    Parameters
    ----------
    function : callable
        It returns a model on the sample's columns, a `tailtree.Fit`, or any other object for a
        `measure` to read. Besides arguments from the config, it gets those of the following that
        it names.

        ``sample``, ``n``
            The replication's sample as a DataFrame, and its size.
        ``k``, ``k_lambda``, ``lambda_hat``
            Each k and k_lambda of the grid, and the empirical λ at the latter.
        ``tree``, ``family``
            The edges of each tree under ``weights``, and each name under ``families``.
        ``truth``
            The true model.
        ``rng``
            A generator whose seed depends on the replication alone.

    Returns
    -------
    callable
        The function, unchanged.

    Examples
    --------
    >>> import tailtree as tt
    >>> @tt.study.estimator
    ... def full(sample, k):
    ...     return tt.HuslerReiss(tt.extremal_variogram(sample, k=k))
    """
    return _register("estimator", function)


def measure(function: _F) -> _F:
    """Register a measure of a fit for simulations, under the name of the function.

    Parameters
    ----------
    function : callable
        It returns a number, a mapping from names to numbers, or None where it does not apply. It
        may name any argument that an `estimator` can, except ``tree`` and ``family``, and also
        these two.

        ``fitted``
            The fitted model. The measure is left out for an estimator that returns none.
        ``result``
            What the estimator returned. For tailtree's estimators this is a `tailtree.Fit`, and in
            a study of trees alone it is the list of edges.

    Returns
    -------
    callable
        The function, unchanged.

    Examples
    --------
    >>> import tailtree as tt
    >>> @tt.study.measure
    ... def worst(fitted, truth):
    ...     return abs(fitted.tail_dependence() - truth.tail_dependence()).max(axis=None)
    """
    return _register("measure", function)
