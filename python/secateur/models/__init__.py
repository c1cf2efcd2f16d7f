"""Ready models of well-known problems, written on the public interface."""

from secateur.models._jobshop import JobShop
from secateur.models._project import Project
from secateur.models._satellite import AgileSatellite, Pass, Photograph
from secateur.models._schedule import Schedule

__all__ = ["AgileSatellite", "JobShop", "Pass", "Photograph", "Project", "Schedule"]
