# frozen_string_literal: true

require_relative 'autorun'
require_relative 'failure'

module GorgonRuby
  # Loads every file of the suite, and then tells which file a test belongs to.
  class Loader
    HELPER = %r{/(spec/(spec|rails)_helper|test/(test_)?helper)\.rb\z}n

    # A hash from each file that could not be loaded to the reason.
    attr_reader :errors

    # `driven` names all the files that the project's own script loads, chosen or not.
    def initialize(list, driven)
      @files = File.binread(list).split("\0").map { |path| path.force_encoding(Encoding::UTF_8) }
      @real = Hash.new { |known, path| known[path] = (File.exist?(path) ? File.realpath(path) : path).b }
      @by_real = [*driven, *@files].to_h { |file| [@real[file], file] }
      @errors = {}
      @loaded_by = {}.compare_by_identity
      @opened_in = Hash.new { |known, test_case| known[test_case] = [] }.compare_by_identity
      @trace = TracePoint.new(:class) { |point| @opened_in[point.self] << point.path }
    end

    # Notes the files in which the block opens classes.
    def watch_classes(&block)
      @trace.enable(&block)
    end

    def chosen?(file)
      (@chosen ||= @files.to_h { |each| [each, true] }).key?(file)
    end

    # The block loads one file. `containers` gives each framework's list of classes or groups, which only grows.
    def load_all(manager, containers)
      @trace.enable
      @files.each do |file|
        known = containers.call.map(&:size)
        manager.post(type: 'loading', file: file)
        attempt(file) { yield @real[file].dup.force_encoding(Encoding::UTF_8) }
        containers.call.zip(known) { |list, count| list.drop(count).each { |made| @loaded_by[made] ||= file } }
      end
    ensure
      @trace.disable
      manager.post(type: 'loading')
    end

    def loaded_by_file?(container)
      @loaded_by.key?(container)
    end

    # What a helper declares belongs to the file that first loaded it.
    def file_of(container, path)
      suite_file(path) || @loaded_by[container] || @files.first
    end

    # minitest and test-unit know only classes, which several files may reopen. Where a method was written
    # does not settle it either: it may come from a superclass, a module or a macro.
    def file_of_method(test_case, name)
      method = test_case.instance_method(name) if test_case.method_defined?(name)
      source = suite_file(method.source_location&.first) if method&.owner == test_case
      openers = @opened_in[test_case].filter_map { |path| suite_file(path) }
      return source if source && (openers.empty? || openers.include?(source))

      openers.first || file_of(test_case, nil)
    end

    private

    def suite_file(path)
      path && @by_real[@real[path]]
    end

    def attempt(file)
      yield
    rescue SignalException, NoMemoryError
      raise
    rescue Exception => e
      exited = e.is_a?(SystemExit) && "The project exited with code #{e.status} while it loaded.\n"
      reason = "#{exited || ''}#{Failure.of(e)}"
      raise GorgonError, reason if from_helper?(e)

      @errors[file] = reason
    ensure
      Autorun.disable
    end

    # An error in a shared helper stops the suite, since every other file would load it again and fail alike.
    def from_helper?(error)
      error.backtrace_locations.to_a.any? { |at| at.label == '<top (required)>' && at.path.b.match?(HELPER) }
    end
  end
end
