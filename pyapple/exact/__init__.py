"""The algorithm of Yu and Feng's paper, solved until the optimality conditions hold."""

from .api import cv_path, fit_path

__all__ = ["cv_path", "fit_path"]
